import type { Command } from 'commander'
import { formatCount, listFirstFew, plural } from '../../../shared/basics/text.ts'
import {
  catchUpStatus,
  catchUpTotals,
  describeCatchUp,
  formatWait,
  progressOf,
  queueWaitMs,
  STALL_ADVICE,
  UNTRACKED_ADVICE,
} from '../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination, type DestinationRoom } from '../../../shared/homeserver/destination.ts'
import { filterDestinations, type DestinationFilter } from '../../../shared/homeserver/filter.ts'
import { longestWaitMs, waitingSince } from '../../../shared/homeserver/sender-queue.ts'
import { describeDestination } from '../../../shared/homeserver/summary.ts'
import { destinationHistoryStore } from '../../core/store/destination-history.ts'
import { countEach, inspectDestination, pollAll, storedAll } from '../../features/homeserver/polls.ts'
import { dueForCount, RoomCounter } from '../../features/homeserver/room-counter.ts'
import type { AdminSession } from '../../features/homeserver/session.ts'
import { print, printJson, printNotice, printTable, styled } from '../output.ts'
import { withAdminSignIn } from '../sign-in.ts'
import { BACKOFF_HEADINGS, backoffCells, destinationJson, headings, queueNotices } from './format.ts'
import { stateOption } from './list.ts'

/** This many destinations are counted within a few seconds. */
const QUICK_COUNT = 500

export function registerBehind(parent: Command): void {
  parent
    .command('behind')
    .description("count each destination's rooms, and list the destinations with undelivered messages")
    .option('--filter <text>', 'only destinations whose name contains this text')
    .addOption(stateOption())
    .action(({ filter, state }: { filter?: string; state?: DestinationFilter }, command: Command) =>
      withAdminSignIn(command, async (admin, { json }) => {
        const { clock } = admin.context
        const chosen = filterDestinations(await pollAll(admin), { search: filter, filter: state }, clock.now())
        const tracked = chosen.filter(({ position }) => position !== null).map(({ server }) => server)
        if (tracked.length > QUICK_COUNT) printNotice(`Counting the rooms of ${plural(tracked.length, 'destination')}.`)
        const all = await withQueueKnown(admin, await countEach(admin, tracked))

        const now = clock.now()
        const totals = catchUpTotals(all)
        const [untracked, uncounted] = [chosen.length - tracked.length, totals.uncounted.destinations]
        const behind = filterDestinations(all, { filter: 'behind' }, now)
        behind.sort((a, b) => catchUpOf(b).roomsOwed - catchUpOf(a).roomsOwed)
        const roomsOwed = behind.reduce((sum, destination) => sum + catchUpOf(destination).roomsOwed, 0)
        if (json) {
          const destinations = behind.map((one) => ({
            ...destinationJson(one, now),
            catchUp: { ...catchUpOf(one), waitMs: queueWaitMs(one, now) },
          }))
          printJson({ total: behind.length, roomsOwed, untracked, uncounted, destinations })
        } else {
          printBehind(behind, now)
          print(styled('bold', summary(behind.length, all.length - uncounted, roomsOwed)))
        }

        queueNotices(all, now).forEach(printNotice)
        firstReadingNotices(behind).forEach(printNotice)
        if (totals.stalled.destinations > 0)
          printNotice(`Stalled: ${plural(totals.stalled.destinations, 'destination')}. ${STALL_ADVICE}`)
        untrackedNotices(chosen).forEach(printNotice)
        if (uncounted > 0) {
          printNotice(
            `Your homeserver did not list the rooms of ${plural(uncounted, 'destination')}. Check the homeserver log.`,
          )
          process.exitCode = 1
        }
      }),
    )
}

export function registerShow(parent: Command): void {
  parent
    .command('show')
    .description('show one destination, its rooms and its catch-up')
    .argument('<server>')
    .action((server: string, _flags: unknown, command: Command) =>
      withAdminSignIn(command, async (admin, { json }) => {
        const { destination: alone, rooms } = await inspectDestination(admin, server)
        const [destination = alone] = await withQueueKnown(admin, [alone])
        const now = admin.context.clock.now()
        if (!json) {
          printDestination(destination, rooms, now)
          return
        }
        const history = admin.context.use(destinationHistoryStore)
        const status = catchUpStatus(destination)
        const roomsOwed = destination.count?.roomsOwed ?? 0
        const progress = progressOf(history.backlog(admin.id, server), status === 'catching-up' ? roomsOwed : 0, now)
        const catchUp = { rooms: rooms.length, roomsOwed, status, waitMs: queueWaitMs(destination, now), ...progress }
        printJson({ ...destinationJson(destination, now), catchUp, rooms, history: history.backoff(admin.id, server) })
      }),
    )
}

/**
 * Whether a destination is queued shows in the others, which a command may not have looked at. This counts them where
 * that is quick, or where it would otherwise speak of a stall, and returns these destinations as they then stand.
 */
async function withQueueKnown(admin: AdminSession, destinations: Destination[]): Promise<Destination[]> {
  const waiting = destinations.filter((destination) => waitingSince(destination) !== null)
  if (waiting.length === 0) return destinations
  const counted = new Set(destinations.map(({ server }) => server))
  const others = (await pollAll(admin)).filter(({ server }) => !counted.has(server))
  const due = dueForCount(others, admin.context.clock.now())
  if (due.length > QUICK_COUNT && waiting.some((destination) => catchUpStatus(destination) === 'stalled')) {
    printNotice(
      `Counting the rooms of ${plural(due.length, 'destination')} to see whether delivery is queued or stalled.`,
    )
  } else due.splice(QUICK_COUNT)
  await new RoomCounter(admin).count(due)

  const stored = new Map(storedAll(admin).map((destination) => [destination.server, destination]))
  return destinations.map((destination) => {
    const { count } = destination
    const { turnAt, turnBy } = stored.get(destination.server)?.count ?? {}
    return { ...destination, count: count && { ...count, turnAt, turnBy } }
  })
}

function catchUpOf(destination: Destination) {
  const { rooms = 0, roomsOwed = 0 } = destination.count ?? {}
  return { rooms, roomsOwed, status: catchUpStatus(destination) }
}

function printBehind(behind: readonly Destination[], now: number): void {
  const cells = behind.map((destination) => {
    const { rooms, roomsOwed } = catchUpOf(destination)
    const share = `${formatCount(roomsOwed)} of ${formatCount(rooms)}`
    return [destination.server, share, describeCatchUp(destination, now), ...backoffCells(destination, now)]
  })
  if (cells.length > 0)
    printTable([headings('Destination', 'Undelivered rooms', 'Catch-up', ...BACKOFF_HEADINGS), ...cells], [1])
}

function summary(behind: number, counted: number, roomsOwed: number): string {
  if (counted === 0) return 'There is no destination whose rooms can be counted.'
  const all = plural(counted, 'destination')
  if (behind === 0) return `None of ${all} is behind.`
  return `${formatCount(behind)} of ${all} ${behind === 1 ? 'is' : 'are'} behind, with undelivered messages in ${plural(roomsOwed, 'room')}.`
}

/** One reading cannot tell a delivery under way from a queue or a stall. */
function firstReadingNotices(behind: readonly Destination[]): string[] {
  const { length } = behind.filter(
    (one) => catchUpStatus(one) === 'catching-up' && one.count?.unmovedSince === one.count?.countedAt,
  )
  if (length === 0) return []
  return [
    `${plural(length, 'destination has', 'destinations have')} undelivered rooms and no backoff. After a reset, a federation ` +
      `sender worker needs up to ${formatWait(longestWaitMs(length))} for that many. Run this again in a minute to see whether delivery has stalled.`,
  ]
}

/** Nothing can be counted without a position, but one that is failing is behind all the same. */
function untrackedNotices(chosen: readonly Destination[]): string[] {
  const untracked = chosen.filter(({ position }) => position === null)
  if (untracked.length === 0) return []
  const leftOut = `Left out: ${plural(untracked.length, 'destination')}. ${UNTRACKED_ADVICE}`
  const failing = untracked.filter(isFailing).map(({ server }) => server)
  if (failing.length === 0) return [leftOut]
  return [leftOut, `Some of them are failing, and miss all messages in shared rooms: ${listFirstFew(failing)}.`]
}

function printDestination(destination: Destination, rooms: readonly DestinationRoom[], now: number): void {
  const status = catchUpStatus(destination)
  print(styled('bold', destination.server))
  print(describeDestination(destination, now))
  for (const notice of queueNotices([destination], now)) print(notice)
  if (status === 'stalled') print(STALL_ADVICE)
  if (status === 'untracked') print(UNTRACKED_ADVICE)
  if (isFailing(destination)) {
    print()
    printTable([headings(...BACKOFF_HEADINGS), backoffCells(destination, now)])
  }
  if (rooms.length === 0) return
  const delivered = status === 'untracked' ? 'unknown' : 'delivered'
  const cells = rooms.map(({ owed, roomId, name }) => [
    owed ? styled('yellow', 'undelivered') : delivered,
    roomId,
    name ?? '',
  ])
  print()
  printTable([headings('Delivery', 'Room', 'Name'), ...cells])
}
