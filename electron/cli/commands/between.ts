import type { Command } from 'commander'
import { DEMO_PAIRS } from '../../../shared/between/demo-pairs.ts'
import { pairToReport, reasonSteps } from '../../../shared/between/report.ts'
import type { PairResult } from '../../../shared/between/result.ts'
import { pairJson } from '../../../shared/findings/json.ts'
import type { Invocation } from '../../../shared/report/command.ts'
import type { Context } from '../../core/app/context.ts'
import { checkPair, readPair } from '../../features/between/between.ts'
import { printDemoChoices, warnIfNotInDemo } from '../demo.ts'
import { accountInvocation, usageError, type HomeserverFlags } from '../flags.ts'
import { formatOption, printResult, type FormatFlags } from '../print-report.ts'
import { addHomeserverFlags } from '../sign-in-flags.ts'
import { withOptionalSignIn } from '../sign-in.ts'
import { delayWasmOptimisation } from '../v8-tuning.ts'
import { withContext } from '../with-context.ts'

interface BetweenFlags extends HomeserverFlags, FormatFlags {
  yes?: boolean
}

export function register(program: Command): void {
  const between = program
    .command('between')
    .description('diagnose federation between two servers: the cause, and whose admin must act')
    .argument('[yours]', 'a server name or a Matrix ID')
    .argument('[theirs]', 'the name or a Matrix ID of the other server')
    .addOption(formatOption())
  addHomeserverFlags(between, 'user')
    .option(
      '--yes',
      ['get the exact error from your homeserver; needs an admin token.', ...reasonSteps('yours', 'theirs')].join(' '),
    )
    .option('--demo', 'use the built-in demo; with no servers, list its pairs')
    .action(run)
}

async function run(a: string | undefined, b: string | undefined, _options: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<BetweenFlags>()
  const { demo, homeserver, ssh, yes } = flags
  if (demo && a === undefined) {
    printDemoChoices(flags, {
      heading: 'Add one of these pairs. With --yes, Fedlens also gets the exact error from the first server.',
      rows: DEMO_PAIRS.map(({ servers, code }) => [servers.join(' '), code ?? 'healthy']),
      json: { pairs: DEMO_PAIRS },
    })
    return
  }
  if (a === undefined || b === undefined)
    throw usageError('Name two servers, as in: fedlens between example.org matrix.org')
  const names = readPair(a, b).map(({ name }) => name)
  delayWasmOptimisation()
  if (demo && homeserver === undefined && ssh === undefined)
    return withContext(command, (context) => inDemo(context, a, b, flags))
  return withOptionalSignIn(command, names, async (context, account) => {
    const pair = await checkPair(context, a, b, { account, mayAskWhy: yes })
    show(pair, flags, account ? accountInvocation(account) : context.invocation)
  })
}

function show(pair: PairResult, flags: BetweenFlags, invocation: Invocation): void {
  printResult(flags, { json: pairJson(pair), report: pairToReport(pair), invocation })
  if (pair.verdict === 'failing') process.exitCode = 1
}

async function inDemo(context: Context, a: string, b: string, flags: BetweenFlags): Promise<void> {
  const { withDemoAdmin: withDemoLink } = await import('../../features/between/demo.ts')
  const options = { realm: 'demo', mayAskWhy: flags.yes } as const
  const pair = await withDemoLink(context, [a, b], (admin) => checkPair(context, a, b, { ...options, admin }))
  show(pair, flags, context.invocation)
  await warnIfNotInDemo(context, pair.servers)
}
