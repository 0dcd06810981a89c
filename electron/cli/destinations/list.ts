import { Option, type Command } from 'commander'
import { describeMassFailure, findMassFailure } from '../../../shared/homeservers/own-fault.ts'
import { filterDestinations, type DestinationFilter } from '../../../shared/homeservers/query.ts'
import { DESTINATION_STATES } from '../../../shared/homeservers/state.ts'
import { summarise } from '../../../shared/homeservers/summary.ts'
import type { ListedDestination } from '../../../shared/homeservers/types.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import type { Link } from '../../services/homeservers/link.ts'
import { pollAll } from '../../services/homeservers/polls.ts'
import { numberBetween } from '../flags.ts'
import { print, printJson, printTable, styled, tell } from '../output.ts'
import { BACKOFF_HEADINGS, backoffCells, destinationJson, headings } from './rows.ts'
import { withLink } from '../with-link.ts'

/** The admin API's `order_by` values. */
const ORDERS = {
  destination: () => 0,
  retry_last_ts: (row) => row.lastFailureAt ?? 0,
  retry_interval: (row) => row.retryIntervalMs,
  failure_ts: (row) => row.failingSince ?? 0,
  last_successful_stream_ordering: (row) => row.position ?? 0,
} satisfies Record<string, (row: ListedDestination) => number>

const MAX_LIMIT = 50_000

interface Flags {
  filter?: string
  state?: DestinationFilter
  orderBy: keyof typeof ORDERS
  dir: 'f' | 'b'
  from: number
  limit?: number
}

interface Listing {
  total: number
  rows: ListedDestination[]
  summary: string
  notices: string[]
}

export const stateOption = () =>
  new Option('--state <state>', 'only those in this state').choices([...DESTINATION_STATES, 'failing'])

async function onePage({ client }: Link, { filter, orderBy, dir, from, limit }: Flags): Promise<Listing> {
  const { total, rows } = await client.destinationPage({ destination: filter, order_by: orderBy, dir, from, limit })
  return { total, rows, summary: `${formatCount(rows.length)} of ${plural(total, 'destination')}.`, notices: [] }
}

/** Sorted here, since a page in an order that is not indexed costs the homeserver a sort of its whole table. */
async function wholeList(link: Link, { filter, state, orderBy, dir, from, limit = Infinity }: Flags): Promise<Listing> {
  const all = await pollAll(link, 'none')
  const now = link.context.clock.now()
  const valueOf: (row: ListedDestination) => number = ORDERS[orderBy]
  const rows = filterDestinations(all, { search: filter, filter: state }, now).sort((a, b) => valueOf(a) - valueOf(b))
  if (dir === 'b') rows.reverse()
  const massFailure = findMassFailure(all)
  const notices = massFailure ? [describeMassFailure(massFailure)] : []
  return { total: rows.length, rows: rows.slice(from, from + limit), summary: summarise(all, now), notices }
}

export function registerList(parent: Command): void {
  parent
    .command('list')
    .description('list the destinations, and store what changed')
    .option('--filter <text>', 'only those whose name holds this')
    .addOption(stateOption())
    .addOption(new Option('--order-by <column>', 'the order').choices(Object.keys(ORDERS)).default('destination'))
    .addOption(new Option('--dir <direction>', 'forwards or backwards').choices(['f', 'b']).default('f'))
    .option('--from <n>', 'skip this many', numberBetween(0, 10_000_000), 0)
    .option('--limit <n>', 'ask for one page of this size, not the whole list', numberBetween(1, MAX_LIMIT))
    .action((flags: Flags, command: Command) =>
      withLink(command, async (link, { json }) => {
        const read = flags.limit === undefined || flags.state ? wholeList : onePage
        const { total, rows, summary, notices } = await read(link, flags)
        const now = link.context.clock.now()
        if (json) {
          printJson({ total, notices, destinations: rows.map((row) => destinationJson(row, now)) })
        } else {
          const cells = rows.map((row) => [row.server, ...backoffCells(row, now)])
          if (rows.length > 0) printTable([headings('Destination', ...BACKOFF_HEADINGS), ...cells])
          print(styled('bold', summary))
        }
        notices.forEach(tell)
      }),
    )
}
