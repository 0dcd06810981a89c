import type { Command } from 'commander'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { DEMO_PAIRS } from '../../../shared/between/demo-pairs.ts'
import type { PairReport } from '../../../shared/between/report.ts'
import { pairToReport } from '../../../shared/between/to-report.ts'
import { reasonSteps } from '../../../shared/between/wording.ts'
import { pairJson } from '../../../shared/findings/json.ts'
import type { Invocation } from '../../../shared/report/command.ts'
import type { Context } from '../../core/app/context.ts'
import { checkPair, readPair } from '../../features/between/between.ts'
import { tellOfStrangers } from '../demo-strangers.ts'
import type { HomeserverFlags } from '../flags.ts'
import { invocationWith } from '../invocation.ts'
import { print, printJson, printTable, styled } from '../output.ts'
import { formatOption, printResult, type FormatFlags } from '../print-report.ts'
import { withContext } from '../run.ts'
import { addHomeserverFlags, withLink } from '../with-link.ts'

interface Flags extends HomeserverFlags, FormatFlags {
  yes?: boolean
}

const usage = (message: string) => new FedlensError('invalid-input', message)

function show(pair: PairReport, flags: Flags, invocation: Invocation): void {
  printResult(flags, { result: pairJson(pair), report: pairToReport(pair), invocation })
  if (pair.verdict === 'failing') process.exitCode = 1
}

function listDemoPairs({ json }: Flags): void {
  if (json) {
    printJson({ pairs: DEMO_PAIRS })
    return
  }
  print(styled('bold', 'Add one of these pairs, and --yes to have the first give its own reason:'))
  printTable(DEMO_PAIRS.map(({ servers, code }) => [servers.join(' '), styled('dim', code ?? 'healthy')]))
}

async function inDemo(context: Context, a: string, b: string, flags: Flags): Promise<void> {
  const { withDemoLink } = await import('../../features/between/demo.ts')
  const options = { realm: 'demo', mayAskWhy: flags.yes } as const
  const report = await withDemoLink(context, [a, b], (link) => checkPair(context, a, b, { ...options, link }))
  show(report, flags, context.invocation)
  await tellOfStrangers(context, report.servers)
}

async function run(a: string | undefined, b: string | undefined, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<Flags>()
  const { demo, homeserver, ssh, tokenFile, user, yes } = flags
  if (demo && a === undefined) {
    listDemoPairs(flags)
    return
  }
  if (a === undefined || b === undefined) throw usage('Name two servers, as in: fedlens between example.org matrix.org')
  readPair(a, b)
  if (homeserver !== undefined || ssh !== undefined)
    return withLink(command, async (link) =>
      show(await checkPair(link.context, a, b, { link, mayAskWhy: yes }), flags, invocationWith(link)),
    )
  if (demo) return withContext(command, (context) => inDemo(context, a, b, flags))
  if (tokenFile !== undefined || user !== undefined) throw usage('Give --homeserver URL too, to say where to sign in.')
  return withContext(command, async (context) => show(await checkPair(context, a, b), flags, context.invocation))
}

export function register(program: Command): void {
  const between = program
    .command('between')
    .description('diagnose the link between two servers: the cause, and whose admin must act')
    .argument('[yours]', 'a server name or a Matrix ID')
    .argument('[theirs]', 'the same, for the other server')
    .addOption(formatOption())
  addHomeserverFlags(between)
    .option('--yes', ['with a token, have yours say why it fails.', ...reasonSteps('yours', 'theirs')].join(' '))
    .option('--demo', 'use the built-in lab; with no servers, list its pairs')
    .action((a: string | undefined, b: string | undefined, _flags: Flags, command: Command) => run(a, b, command))
}
