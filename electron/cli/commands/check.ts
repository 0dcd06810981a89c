import { Option, type Command } from 'commander'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { DEMO_CHECKS } from '../../../shared/check/demo-servers.ts'
import { THOROUGH_RISK, THOROUGH_SENDS } from '../../../shared/check/depth.ts'
import { checkMarkdown } from '../../../shared/check/markdown.ts'
import { checkJson } from '../../../shared/findings/json.ts'
import { understandRoom } from '../../../shared/rooms/reference.ts'
import { roomArgument } from '../../diagnosis/settings.ts'
import { testerReport } from '../../diagnosis/tester-report.ts'
import { checkServer } from '../../services/check/check.ts'
import { printCheck } from '../check-summary.ts'
import { tellOfStrangers } from '../demo-strangers.ts'
import { print, printJson, printTable, styled } from '../output.ts'
import { printMarkdown } from '../report-parts.ts'
import { withContext } from '../run.ts'

const FORMATS = ['text', 'json', 'markdown', 'tester'] as const

interface Flags {
  format?: (typeof FORMATS)[number]
  thorough?: boolean
  demo?: boolean
  json?: boolean
}

function noteOnRoom(text: string): string[] {
  const room = understandRoom(text)?.room
  if (room === undefined) return []
  const command = `fedlens room ${roomArgument(room)} --homeserver URL --token-file FILE`
  return [`The room itself was not tested: it may not exist, or may bar your server. For that, run: ${command}`]
}

function listDemoServers({ json, format }: Flags): void {
  if (json || format === 'json') {
    printJson({ servers: DEMO_CHECKS })
    return
  }
  print(styled('bold', 'Add one of these servers:'))
  printTable(DEMO_CHECKS.map(({ server, code }) => [server, styled('dim', code ?? 'healthy')]))
}

async function run(server: string | undefined, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<Flags>()
  const { format, json, thorough, demo } = flags
  if (server === undefined && demo) {
    listDemoServers(flags)
    return
  }
  if (server === undefined) throw new FedlensError('invalid-input', 'Name a server, as in: fedlens check example.org')
  const realm = demo ? 'demo' : 'own'
  await withContext(command, async (context) => {
    const checked = await checkServer(context, server, { realm, depth: thorough ? 'thorough' : 'check' })
    const report = { ...checked, notes: [...noteOnRoom(server), ...checked.notes] }
    const printers = {
      text: () => printCheck(report, realm),
      json: () => printJson(checkJson(report)),
      markdown: () => printMarkdown(checkMarkdown(report)),
      tester: () => printJson(testerReport(report)),
    }
    printers[format ?? (json ? 'json' : 'text')]()
    if (demo) await tellOfStrangers(context, [report.server])
    if (report.verdict === 'failing') process.exitCode = 1
  })
}

export function register(program: Command): void {
  program
    .command('check')
    .description('diagnose one server: the cause, the evidence and the fix')
    .argument('[server]', 'a server name, or a Matrix ID or URL that holds one')
    .addOption(
      new Option('--format <format>', "how to print the report; tester is the federation tester's JSON").choices(
        FORMATS,
      ),
    )
    .option('--thorough', ['go further, and also send the following.', ...THOROUGH_SENDS, THOROUGH_RISK].join(' '))
    .option('--demo', 'check a server of the built-in lab; with no server, list some')
    .action((server: string | undefined, _flags: Flags, command: Command) => run(server, command))
}
