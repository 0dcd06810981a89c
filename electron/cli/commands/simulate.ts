import { InvalidArgumentError, Option, type Command } from 'commander'
import type { JoinResult, OutageResult } from '../../../shared/api/simulator.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { parseDuration, SECOND_MS, toDurationText } from '../../../shared/basics/time.ts'
import {
  JOIN_DEFAULTS,
  LIMITS,
  OUTAGE_DEFAULTS,
  POLICY_LABELS,
  REMEDY_LABELS,
} from '../../../shared/simulator/scenarios.ts'
import {
  formatMilestone,
  formatMilestones,
  HINT_SOURCE_DETAILS,
  joinHeadline,
  outageHeadline,
  remedyNotices,
  shownRuns,
} from '../../../shared/simulator/summary.ts'
import type { SweepResult } from '../../../shared/sweep/sweep.ts'
import { numberBetween, type CommonFlags } from '../flags.ts'
import { print, printJson, printNotice, printParagraph, printTable, styled } from '../output.ts'

interface FlagRange {
  min: number
  max: number
}

interface ScenarioFlags extends CommonFlags {
  seed: number
  servers: number
  messagesPerDay: number
  minRetryInterval: number
  retryMultiplier: number
  maxRetryInterval: number
}

interface OutageFlags extends ScenarioFlags {
  duration: number
  resetShare: number
  resetAfter: number
  periodicWakeUp: boolean
}

interface JoinFlags extends ScenarioFlags {
  deadShare: number
  fromSweep?: number
  assumeHints?: boolean
}

const whole = ({ min, max }: FlagRange) => numberBetween(min, max)
const decimal = ({ min, max }: FlagRange) => numberBetween(min, max, 'number')
const share = numberBetween(0, 1, 'number')

export function register(program: Command): void {
  const simulate = program.command('simulate').description('simulate an outage or a join')
  const perDay = decimal(LIMITS.messagesPerDay)

  scenario(simulate, 'outage', OUTAGE_DEFAULTS)
    .description('your server was down: when does everyone reach it again?')
    .addOption(
      duration('--duration <duration>', 'how long your server was down', LIMITS.outageMs, OUTAGE_DEFAULTS.outageMs),
    )
    .option(
      '--messages-per-day <n>',
      'how many messages the median server sends you',
      perDay,
      OUTAGE_DEFAULTS.messagesPerDay,
    )
    .option(
      '--reset-share <0..1>',
      'the share of admins who reset their backoff when asked',
      share,
      OUTAGE_DEFAULTS.resetShare,
    )
    .addOption(
      duration(
        '--reset-after <duration>',
        'how long after the outage those admins reset',
        LIMITS.resetAfterMs,
        OUTAGE_DEFAULTS.resetAfterMs,
      ),
    )
    .option('--no-periodic-wake-up', 'servers retry only when they have something new to send')
    .action(outage)

  scenario(simulate, 'join', JOIN_DEFAULTS)
    .description(
      `join a large room with true, no and false retry hints (default --concurrency: ${JOIN_DEFAULTS.concurrency})`,
    )
    .option('--dead-share <0..1>', 'the share of servers that are dead', share, JOIN_DEFAULTS.deadShare)
    .option('--messages-per-day <n>', 'how many messages you send to the room', perDay, JOIN_DEFAULTS.messagesPerDay)
    .addOption(
      new Option('--from-sweep <id>', 'take the servers from a stored sweep')
        .argParser(numberBetween(1, Number.MAX_SAFE_INTEGER))
        .conflicts(['servers', 'deadShare']),
    )
    .option('--assume-hints', "replace that sweep's hints with a week for each dead server")
    .action(join)
}

function duration(flags: string, description: string, { min, max }: FlagRange, defaultMs: number): Option {
  return new Option(flags, description).default(defaultMs, toDurationText(defaultMs)).argParser((text) => {
    const ms = parseDuration(text)
    if (ms !== null && ms >= min && ms <= max) return ms
    const range = `${min === 0 ? '0s' : toDurationText(min)} to ${toDurationText(max)}`
    throw new InvalidArgumentError(`Give a duration with its unit, such as 90m or 2d, from ${range}.`)
  })
}

function scenario(parent: Command, name: string, defaults: typeof OUTAGE_DEFAULTS | typeof JOIN_DEFAULTS): Command {
  const { minMs, multiplier, maxMs } = defaults.synapse
  const interval = (bound: string, ms: number) =>
    duration(
      `--${bound}-retry-interval <duration>`,
      `Synapse's destination_${bound}_retry_interval`,
      LIMITS.intervalMs,
      ms,
    )
  return parent
    .command(name)
    .option('--seed <n>', 'the same seed gives the same output', whole(LIMITS.seed), defaults.seed)
    .option('--servers <n>', 'how many other servers', whole(LIMITS.servers), defaults.servers)
    .addOption(interval('min', minMs))
    .option('--retry-multiplier <n>', "Synapse's destination_retry_multiplier", decimal(LIMITS.multiplier), multiplier)
    .addOption(interval('max', maxMs))
}

function commonInput(flags: ScenarioFlags) {
  const synapse = { minMs: flags.minRetryInterval, multiplier: flags.retryMultiplier, maxMs: flags.maxRetryInterval }
  return { seed: flags.seed, servers: flags.servers, messagesPerDay: flags.messagesPerDay, synapse }
}

async function outage(_options: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<OutageFlags>()
  const { duration: outageMs, resetShare, resetAfter: resetAfterMs, periodicWakeUp } = flags
  const { runOutage } = await import('../../features/simulator/run.ts')
  const result = await runOutage({ ...commonInput(flags), outageMs, resetShare, resetAfterMs, periodicWakeUp })
  if (flags.json) printJson(result)
  else printOutage(result)
}

async function join(_options: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<JoinFlags>()
  const { deadShare, fromSweep: sweepId = null, assumeHints = false, concurrency = JOIN_DEFAULTS.concurrency } = flags
  if (assumeHints && sweepId === null)
    throw new FedlensError('invalid-input', '--assume-hints needs --from-sweep. A generated room has its own hints.')
  const timeoutMs = flags.timeout === undefined ? JOIN_DEFAULTS.timeoutMs : Math.round(flags.timeout * SECOND_MS)
  const input = { ...commonInput(flags), deadShare, concurrency, timeoutMs, sweepId, assumeHints }
  const { runJoin } = await import('../../features/simulator/run.ts')

  async function report(swept: SweepResult | null): Promise<void> {
    const result = await runJoin(input, swept)
    result.notices.forEach(printNotice)
    if (flags.json) printJson(result)
    else printJoin(result)
  }

  // Only a recorded sweep needs the database.
  if (sweepId === null) return report(null)
  const { withContext } = await import('../with-context.ts')
  const { getSweepResult } = await import('../../features/sweep/stored.ts')
  await withContext(command, (context) => report(getSweepResult(context, sweepId)))
}

const headings = (...labels: string[]) => labels.map((label) => styled('dim', label))

function printOutage(result: OutageResult): void {
  const { input, runs } = result
  print(styled('bold', outageHeadline(result, 'none')))
  print(styled('dim', `Simulated: ${plural(input.servers, 'server')} under each policy, seed ${input.seed}.`))
  print()
  printTable(
    [
      headings('Remedy', 'Policy', '50% back', '90%', '99%', 'All', 'Caught up', 'Not back'),
      ...runs.map(({ remedy, policy, backMs, caughtUpMs, notBack }) => [
        policy === 'synapse' ? REMEDY_LABELS[remedy] : '',
        POLICY_LABELS[policy],
        ...formatMilestones(backMs, input.servers),
        formatMilestone(caughtUpMs.all),
        formatCount(notBack),
      ]),
    ],
    [2, 3, 4, 5, 6, 7],
  )
  print()
  for (const notice of [...remedyNotices(result, 'none'), ...remedyNotices(result, 'wake')]) print(notice)
}

function printJoin(result: JoinResult): void {
  const { input, live, dead, hintSource } = result
  printParagraph(styled('bold', joinHeadline(result)), '')
  const servers = `${formatCount(live)} live and ${formatCount(dead)} dead servers`
  print(styled('dim', `Simulated: ${servers}, ${formatCount(input.concurrency)} at a time, seed ${input.seed}.`))
  print(styled('dim', HINT_SOURCE_DETAILS[hintSource]))
  print()
  printTable(
    [
      headings('', '50% reached', '90%', '99%', 'All', 'Attempts on dead servers in a week'),
      ...shownRuns(result).map((run) => [
        run.label,
        ...formatMilestones(run.reachedMs, live),
        formatCount(run.deadAttempts),
      ]),
    ],
    [1, 2, 3, 4, 5],
  )
  if (hintSource === 'none' && dead > 0) {
    print()
    print('Add --assume-hints to see what hints could save at best.')
  }
}
