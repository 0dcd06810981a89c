import { Option, type Command } from 'commander'
import { DEMO_CHECKS } from '../../../shared/check/demo-servers.ts'
import { checkToReport, roomSuggestion, THOROUGH_RISK, THOROUGH_SENDS } from '../../../shared/check/report.ts'
import { checkJson } from '../../../shared/findings/json.ts'
import { commandOf, labelCommand, type Invocation } from '../../../shared/report/command.ts'
import { understandRoom, type RoomReference } from '../../../shared/room/reference.ts'
import { checkServer } from '../../features/check/check.ts'
import { testerReport } from '../../features/check/tester-report.ts'
import { printDemoChoices, warnIfNotInDemo } from '../demo.ts'
import { usageError } from '../flags.ts'
import { printJson } from '../output.ts'
import { printResult, REPORT_FORMATS } from '../print-report.ts'
import { delayWasmOptimisation } from '../v8-tuning.ts'
import { withContext } from '../with-context.ts'

const FORMATS = [...REPORT_FORMATS, 'tester'] as const

interface CheckFlags {
  format?: (typeof FORMATS)[number]
  thorough?: boolean
  demo?: boolean
  json?: boolean
}

export function register(program: Command): void {
  program
    .command('check')
    .description('diagnose one server: the cause, the evidence and the fix')
    .argument('[server]', 'a server name, a Matrix ID or a URL')
    .addOption(
      new Option('--format <format>', "how to print the report; tester is the federation tester's JSON").choices(
        FORMATS,
      ),
    )
    .option('--thorough', ['also send these requests.', ...THOROUGH_SENDS, THOROUGH_RISK].join(' '))
    .option('--demo', 'check a server of the built-in demo; with no server, list examples')
    .action(run)
}

async function run(server: string | undefined, _options: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<CheckFlags>()
  const { format, json, thorough, demo } = flags
  if (server === undefined && demo) {
    printDemoChoices(flags, {
      heading: 'Add one of these servers:',
      rows: DEMO_CHECKS.map(({ server, code }) => [server, code ?? 'healthy']),
      json: { servers: DEMO_CHECKS },
    })
    return
  }
  if (server === undefined) throw usageError('Name a server, as in: fedlens check example.org')
  const realm = demo ? 'demo' : 'own'
  delayWasmOptimisation()
  await withContext(command, async (context) => {
    const result = await checkServer(context, server, { realm, depth: thorough ? 'thorough' : 'check' })
    const { invocation } = context
    const room = understandRoom(server)
    const notes = room ? [noteOnRoom(room, invocation), ...result.notes] : result.notes
    const report = checkToReport(result, { room })
    if (format === 'tester') printJson(testerReport(result))
    else printResult({ format, json }, { json: checkJson({ ...result, notes }), report, invocation })
    if (demo) await warnIfNotInDemo(context, [result.server])
    if (result.verdict === 'failing') process.exitCode = 1
  })
}

function noteOnRoom(room: RoomReference, invocation: Invocation): string {
  const { text, action } = roomSuggestion(room)
  return `${text} ${labelCommand('For that, run', commandOf(action, invocation))}`
}
