import { Option, type Command } from 'commander'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { formatRelative, SECOND_MS } from '../../../shared/basics/time.ts'
import { isFailing, type Destination } from '../../../shared/homeserver/destination.ts'
import { filterDestinations, type DestinationFilter } from '../../../shared/homeserver/filter.ts'
import {
  describeReset,
  isQueuedReset,
  RESET_MEMORY_MS,
  tallyResets,
  wasMade,
  type Reset,
} from '../../../shared/homeserver/resets.ts'
import { destinationsCommand, labelCommand } from '../../../shared/report/command.ts'
import { destinationStore, resetStore } from '../../core/store/destinations.ts'
import { pollAll, pollSome } from '../../features/homeserver/polls.ts'
import { followResets, resetDestinations } from '../../features/homeserver/resets.ts'
import type { AdminSession } from '../../features/homeserver/session.ts'
import { adminInvocation, numberBetween } from '../flags.ts'
import { print, printJson, printTable, styled, printNotice } from '../output.ts'
import { withAdminSignIn } from '../sign-in.ts'
import { BACKOFF_HEADINGS, backoffCells, headings, queueJson, queueNotices } from './format.ts'
import { stateOption } from './list.ts'

export interface ResetFlags {
  yes?: boolean
  follow: number
}

interface ResetCommandFlags extends ResetFlags {
  all?: boolean
  filter?: string
  state?: DestinationFilter
}

export const followOption = () =>
  new Option('--follow <seconds>', 'how long to wait for the result of each reset')
    .argParser(numberBetween(0, 30))
    .default(30)

const QUIET_ADVICE =
  'Synapse retries for up to 20 minutes before it shows a failure, and a federation sender worker can take a minute ' +
  'to begin. For later results'

const storedOne = ({ context, id }: AdminSession, server: string) => context.use(destinationStore).get(id, server)

/** The destination of a reset that is waiting for its turn, and null for any other. */
function queuedOf(admin: AdminSession, reset: Reset): Destination | null {
  const destination = storedOne(admin, reset.server)
  return isQueuedReset(reset, destination) ? destination : null
}

/** Only a reset that is queued has these fields. */
function waitJson(admin: AdminSession, reset: Reset | undefined) {
  const queued = reset && queuedOf(admin, reset)
  return queued && queueJson(queued, admin.context.clock.now())
}

const whatHappened = (admin: AdminSession, reset: Reset) =>
  describeReset(reset, storedOne(admin, reset.server), admin.context.clock.now())

/** What `--json` says of each destination, given the resets that were made. */
export function resetJson(admin: AdminSession, resets: readonly Reset[]) {
  const byServer = new Map(resets.map((reset) => [reset.server, reset]))
  return (server: string) => {
    const reset = byServer.get(server)
    return { reset: reset !== undefined && wasMade(reset), result: reset?.outcome ?? null, ...waitJson(admin, reset) }
  }
}

/** Says how many, and resets them only with `--yes`. What was done is reported even where a failure cuts it short. */
export async function resetIfConfirmed(
  admin: AdminSession,
  servers: readonly string[],
  { yes, follow }: ResetFlags,
  report: (resets: readonly Reset[]) => void,
): Promise<Reset[]> {
  const count = plural(servers.length, 'destination')
  if (servers.length > 0) printNotice(yes ? `Resetting ${count}.` : `Nothing was reset. Add --yes to reset ${count}.`)
  let resets: Reset[] = []
  try {
    if (yes) {
      await resetDestinations(admin, servers, (_done, reset) => resets.push(reset))
      resets = await followResets(admin, resets, follow * SECOND_MS)
    }
    return resets
  } finally {
    report(resets)
  }
}

export function printResets(admin: AdminSession, resets: readonly Reset[]): void {
  if (resets.length === 0) return
  const queued = resets.flatMap((reset) => queuedOf(admin, reset) ?? [])
  const others = resets.filter((reset) => !queuedOf(admin, reset))
  const waiting = queued.length > 0 ? `Queued: ${formatCount(queued.length)}.` : ''
  printTable(resets.map((reset) => [reset.server, whatHappened(admin, reset)]))
  print(styled('bold', `${tallyResets(others)} ${waiting}`.trim()))
  queueNotices(queued, admin.context.clock.now()).forEach(printNotice)
  if (resets.some(({ outcome }) => outcome === 'following' || outcome === 'quiet'))
    printNotice(labelCommand(QUIET_ADVICE, destinationsCommand(['resets'], admin.serverName, adminInvocation(admin))))
}

/** The state of each destination, as last read. */
function printPreview({ context, id }: AdminSession, servers: readonly string[]): void {
  const cells = servers.map((server) => {
    const known = context.use(destinationStore).get(id, server)
    return [server, ...(known ? backoffCells(known, context.clock.now()) : ['not a destination'])]
  })
  printTable([headings('Destination', ...BACKOFF_HEADINGS), ...cells])
}

async function chosen(
  admin: AdminSession,
  named: readonly string[],
  { filter, state }: ResetCommandFlags,
): Promise<string[]> {
  if (named.length > 0) {
    await pollSome(admin, named)
    return [...new Set(named)]
  }
  const failing = (await pollAll(admin)).filter(isFailing)
  return filterDestinations(failing, { search: filter, filter: state }, admin.context.clock.now()).map(
    ({ server }) => server,
  )
}

export function registerReset(parent: Command): void {
  parent
    .command('reset')
    .description('clear the backoff from destinations, and report what happens')
    .argument('[servers...]')
    .option('--all', 'every failing destination')
    .option('--filter <text>', 'failing destinations whose name contains this text')
    .addOption(stateOption())
    .option('--yes', 'reset them; without this, only list them')
    .addOption(followOption())
    .action(async (named: string[], flags: ResetCommandFlags, command: Command) => {
      if (named.length > 0 === Boolean(flags.all ?? flags.state ?? flags.filter?.trim())) {
        throw new FedlensError(
          'invalid-input',
          `Name the destinations to reset, or choose them with --filter, --state or --all${named.length > 0 ? ', but not both' : ''}.`,
        )
      }
      await withAdminSignIn(command, async (admin, { json }) => {
        const servers = await chosen(admin, named, flags)
        const resets = await resetIfConfirmed(admin, servers, flags, (done) => {
          const resultOf = resetJson(admin, done)
          if (json) printJson({ destinations: servers.map((server) => ({ server, ...resultOf(server) })) })
          else if (servers.length === 0) print('No failing destination matches, so there is nothing to reset.')
          else if (flags.yes) printResets(admin, done)
          else printPreview(admin, servers)
        })

        const unknown = resets.filter(({ outcome }) => outcome === 'unknown-destination').map(({ server }) => server)
        if (unknown.length > 0)
          throw new FedlensError('failed', `${admin.serverName} has no destination named ${unknown.join(', ')}.`)
      })
    })
}

function recentlyReset({ context, id }: AdminSession): string[] {
  const recent = context.use(resetStore).since(id, context.clock.now() - RESET_MEMORY_MS)
  return [...new Set(recent.map(({ server }) => server))]
}

export function registerResets(parent: Command): void {
  parent
    .command('resets')
    .description('show the log of resets, newest first')
    .option('--limit <n>', 'show at most this many', numberBetween(1, 1_000_000), 100)
    .action(({ limit }: { limit: number }, command: Command) =>
      withAdminSignIn(command, async (admin, { json }) => {
        const { context, id } = admin
        await pollAll(admin)
        // Who is still queued shows in the rooms of those that were reset lately.
        await pollSome(admin, recentlyReset(admin))
        const resets = context.use(resetStore).latest(id, limit)
        const cells = resets.map((reset) => [
          formatRelative(reset.at, context.clock.now()),
          reset.server,
          whatHappened(admin, reset),
        ])
        if (json)
          printJson({
            resets: resets.map((reset) => {
              const { at, server, retryIntervalMs, outcome } = reset
              return { at, server, retryIntervalMs, result: outcome, ...waitJson(admin, reset) }
            }),
          })
        else if (resets.length === 0) print('Nothing has been reset.')
        else printTable([headings('When', 'Destination', 'What happened'), ...cells])
      }),
    )
}
