import { Option, type Command } from 'commander'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { formatRelative, SECOND_MS } from '../../../shared/basics/time.ts'
import { filterDestinations, type DestinationFilter } from '../../../shared/homeserver/query.ts'
import {
  describeReset,
  isQueuedReset,
  RESET_MEMORY_MS,
  tallyResets,
  wasMade,
} from '../../../shared/homeserver/resets.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Destination, Reset } from '../../../shared/homeserver/types.ts'
import { destinationsCommand, introduce } from '../../../shared/report/command.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import { resetStore } from '../../core/store/resets.ts'
import type { Link } from '../../features/homeserver/link.ts'
import { pollAll, pollSome } from '../../features/homeserver/polls.ts'
import { followResets, resetDestinations } from '../../features/homeserver/resets.ts'
import { numberBetween } from '../flags.ts'
import { invocationWith } from '../invocation.ts'
import { print, printJson, printTable, styled, tell } from '../output.ts'
import { withLink } from '../with-link.ts'
import { stateOption } from './list.ts'
import { queueJson, queueNotices } from './queue.ts'
import { BACKOFF_HEADINGS, backoffCells, headings } from './rows.ts'

export interface ResetFlags {
  yes?: boolean
  follow: number
}

interface Flags extends ResetFlags {
  all?: boolean
  filter?: string
  state?: DestinationFilter
}

export const followOption = () =>
  new Option('--follow <seconds>', 'how long to wait for what becomes of each reset')
    .argParser(numberBetween(0, 30))
    .default(30)

const QUIET_ADVICE =
  'Synapse retries for up to 20 minutes before it shows a failure, and a federation sender worker can take a minute ' +
  'to begin. For later results'

const storedOne = ({ context, id }: Link, server: string) => context.use(destinationStore).get(id, server)

/** The destination of a reset that is waiting for its turn, and null for any other. */
function queuedOf(link: Link, reset: Reset): Destination | null {
  const destination = storedOne(link, reset.server)
  return isQueuedReset(reset, destination) ? destination : null
}

/** Only a reset that is queued has these fields. */
function waitJson(link: Link, reset: Reset | undefined) {
  const queued = reset && queuedOf(link, reset)
  return queued && queueJson(queued, link.context.clock.now())
}

const whatHappened = (link: Link, reset: Reset) =>
  describeReset(reset, storedOne(link, reset.server), link.context.clock.now())

/** What `--json` says of each destination, given the resets that were made. */
export function resetJson(link: Link, resets: readonly Reset[]) {
  const byServer = new Map(resets.map((reset) => [reset.server, reset]))
  return (server: string) => {
    const reset = byServer.get(server)
    return { reset: reset !== undefined && wasMade(reset), result: reset?.outcome ?? null, ...waitJson(link, reset) }
  }
}

/** Says how many, and resets them only with `--yes`. What was done is reported even where a failure cuts it short. */
export async function resetIfConfirmed(
  link: Link,
  servers: readonly string[],
  { yes, follow }: ResetFlags,
  report: (resets: readonly Reset[]) => void,
): Promise<Reset[]> {
  const count = plural(servers.length, 'destination')
  if (servers.length > 0) tell(yes ? `Resetting ${count}.` : `Nothing was reset. Add --yes to reset ${count}.`)
  let resets: Reset[] = []
  try {
    if (yes) {
      await resetDestinations(link, servers, (_done, reset) => resets.push(reset))
      resets = await followResets(link, resets, follow * SECOND_MS)
    }
    return resets
  } finally {
    report(resets)
  }
}

export function printResets(link: Link, resets: readonly Reset[]): void {
  if (resets.length === 0) return
  const queued = resets.flatMap((reset) => queuedOf(link, reset) ?? [])
  const others = resets.filter((reset) => !queuedOf(link, reset))
  const waiting = queued.length > 0 ? `Queued: ${formatCount(queued.length)}.` : ''
  printTable(resets.map((reset) => [reset.server, whatHappened(link, reset)]))
  print(styled('bold', `${tallyResets(others)} ${waiting}`.trim()))
  queueNotices(queued, link.context.clock.now()).forEach(tell)
  if (resets.some(({ outcome }) => outcome === 'following' || outcome === 'quiet'))
    tell(introduce(QUIET_ADVICE, destinationsCommand(['resets'], link.serverName, invocationWith(link))))
}

/** What a reset would meet, as last read. */
function printPreview({ context, id }: Link, servers: readonly string[]): void {
  const cells = servers.map((server) => {
    const known = context.use(destinationStore).get(id, server)
    return [server, ...(known ? backoffCells(known, context.clock.now()) : ['not a destination'])]
  })
  printTable([headings('Destination', ...BACKOFF_HEADINGS), ...cells])
}

async function chosen(link: Link, named: readonly string[], { filter, state }: Flags): Promise<string[]> {
  if (named.length > 0) {
    await pollSome(link, named)
    return [...new Set(named)]
  }
  const failing = (await pollAll(link)).filter(isFailing)
  return filterDestinations(failing, { search: filter, filter: state }, link.context.clock.now()).map(
    ({ server }) => server,
  )
}

export function registerReset(parent: Command): void {
  parent
    .command('reset')
    .description('clear the backoff from destinations, and report what happens')
    .argument('[servers...]')
    .option('--all', 'every failing destination')
    .option('--filter <text>', 'the failing ones whose name holds this')
    .addOption(stateOption())
    .option('--yes', 'reset them; without this, only list them')
    .addOption(followOption())
    .action(async (named: string[], flags: Flags, command: Command) => {
      if (named.length > 0 === Boolean(flags.all ?? flags.state ?? flags.filter?.trim())) {
        throw new FedlensError(
          'invalid-input',
          `Name the destinations to reset, or choose them with --filter, --state or --all${named.length > 0 ? ', but not both' : ''}.`,
        )
      }
      await withLink(command, async (link, { json }) => {
        const servers = await chosen(link, named, flags)
        const resets = await resetIfConfirmed(link, servers, flags, (done) => {
          const resultOf = resetJson(link, done)
          if (json) printJson({ destinations: servers.map((server) => ({ server, ...resultOf(server) })) })
          else if (servers.length === 0) print('No failing destination matches, so there is nothing to reset.')
          else if (flags.yes) printResets(link, done)
          else printPreview(link, servers)
        })

        const unknown = resets.filter(({ outcome }) => outcome === 'unknown-destination').map(({ server }) => server)
        if (unknown.length > 0)
          throw new FedlensError('failed', `${link.serverName} has no destination named ${unknown.join(', ')}.`)
      })
    })
}

function recentlyReset({ context, id }: Link): string[] {
  const recent = context.use(resetStore).since(id, context.clock.now() - RESET_MEMORY_MS)
  return [...new Set(recent.map(({ server }) => server))]
}

export function registerResets(parent: Command): void {
  parent
    .command('resets')
    .description('show the log of resets, newest first')
    .option('--limit <n>', 'how many', numberBetween(1, 1_000_000), 100)
    .action(({ limit }: { limit: number }, command: Command) =>
      withLink(command, async (link, { json }) => {
        const { context, id } = link
        await pollAll(link)
        // Who is still queued shows in the rooms of those that were reset lately.
        await pollSome(link, recentlyReset(link))
        const resets = context.use(resetStore).latest(id, limit)
        const cells = resets.map((reset) => [
          formatRelative(reset.at, context.clock.now()),
          reset.server,
          whatHappened(link, reset),
        ])
        if (json)
          printJson({
            resets: resets.map((reset) => {
              const { at, server, retryIntervalMs, outcome } = reset
              return { at, server, retryIntervalMs, result: outcome, ...waitJson(link, reset) }
            }),
          })
        else if (resets.length === 0) print('Nothing has been reset.')
        else printTable([headings('When', 'Destination', 'What happened'), ...cells])
      }),
    )
}
