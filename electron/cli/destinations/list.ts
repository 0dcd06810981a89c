import { Option, type Command } from 'commander'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { formatWait, queueWaitMs } from '../../../shared/homeserver/catch-up.ts'
import { DESTINATION_STATES, type Destination, type ListedDestination } from '../../../shared/homeserver/destination.ts'
import { filterDestinations, type DestinationFilter } from '../../../shared/homeserver/filter.ts'
import { describeMassFailure, findMassFailure, summariseBackoff } from '../../../shared/homeserver/summary.ts'
import { pollAll } from '../../features/homeserver/polls.ts'
import type { AdminSession } from '../../features/homeserver/session.ts'
import { numberBetween } from '../flags.ts'
import { print, printJson, printTable, styled, printNotice, type TerminalText } from '../output.ts'
import { withAdminSignIn } from '../sign-in.ts'
import { BACKOFF_HEADINGS, backoffCells, destinationJson, headings, queueJson, queueNotices } from './format.ts'

/** The admin API's `order_by` values. */
const ORDERS = {
  destination: () => 0,
  retry_last_ts: (row) => row.lastFailureAt ?? 0,
  retry_interval: (row) => row.retryIntervalMs,
  failure_ts: (row) => row.failingSince ?? 0,
  last_successful_stream_ordering: (row) => row.position ?? -1,
} satisfies Record<string, (row: ListedDestination) => number>

const MAX_LIMIT = 50_000

interface ListFlags {
  filter?: string
  state?: DestinationFilter
  orderBy: keyof typeof ORDERS
  dir: 'f' | 'b'
  from: number
  limit?: number
}

interface Listing {
  total: number
  rows: Destination[]
  summary: string
  notices: string[]
}

export const stateOption = () =>
  new Option('--state <state>', 'only destinations in this state').choices([...DESTINATION_STATES, 'failing'])

/**
 * Sorted here. Synapse's own order depends on its database: Postgres takes a null for the largest value and SQLite for
 * the smallest, and names follow the collation. Equal values are by name in either direction, as in Synapse.
 */
function inOrder(byName: readonly Destination[], { orderBy, dir }: ListFlags): Destination[] {
  if (orderBy === 'destination' && dir === 'b') return byName.toReversed()
  const valueOf: (row: ListedDestination) => number = ORDERS[orderBy]
  return byName.toSorted((a, b) => (dir === 'b' ? -1 : 1) * (valueOf(a) - valueOf(b)))
}

async function read(admin: AdminSession, flags: ListFlags): Promise<Listing> {
  const { filter, state, from, limit = Infinity } = flags
  const all = await pollAll(admin)
  const now = admin.context.clock.now()
  const matching = inOrder(filterDestinations(all, { search: filter, filter: state }, now), flags)
  const [total, rows] = [matching.length, matching.slice(from, from + limit)]
  const isPage = limit !== Infinity && !state
  const summary = isPage
    ? `${formatCount(rows.length)} of ${plural(total, 'destination')}.`
    : summariseBackoff(all, now)
  const massFailure = findMassFailure(all)
  const notices = [...(massFailure ? [describeMassFailure(massFailure)] : []), ...queueNotices(all, now)]
  return { total, rows, summary, notices }
}

function cellsOf(row: Destination, now: number): TerminalText[] {
  const [state = '', ...rest] = backoffCells(row, now)
  const waitMs = queueWaitMs(row, now)
  return [row.server, state, ...(waitMs === null ? rest : ['', '', `queued, in ${formatWait(waitMs)}`])]
}

export function registerList(parent: Command): void {
  parent
    .command('list')
    .description('list the destinations, and store what changed')
    .option('--filter <text>', 'only destinations whose name contains this text')
    .addOption(stateOption())
    .addOption(
      new Option('--order-by <column>', 'the column to sort by').choices(Object.keys(ORDERS)).default('destination'),
    )
    .addOption(new Option('--dir <direction>', 'forwards or backwards').choices(['f', 'b']).default('f'))
    .option('--from <n>', 'skip this many', numberBetween(0, 10_000_000), 0)
    .option('--limit <n>', 'show at most this many', numberBetween(1, MAX_LIMIT))
    .action((flags: ListFlags, command: Command) =>
      withAdminSignIn(command, async (admin, { json }) => {
        const { total, rows, summary, notices } = await read(admin, flags)
        const now = admin.context.clock.now()
        if (json) {
          printJson({
            total,
            notices,
            destinations: rows.map((row) => ({ ...destinationJson(row, now), ...queueJson(row, now) })),
          })
        } else {
          const cells = rows.map((row) => cellsOf(row, now))
          if (rows.length > 0) printTable([headings('Destination', ...BACKOFF_HEADINGS), ...cells])
          print(styled('bold', summary))
        }
        notices.forEach(printNotice)
      }),
    )
}
