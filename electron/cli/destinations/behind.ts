import type { Command } from 'commander'
import { formatCount, nameSome, plural } from '../../../shared/basics/text.ts'
import {
  catchUpStatus,
  catchUpTotals,
  describeCatchUp,
  formatWait,
  queueWaitMs,
  STALL_ADVICE,
  UNTRACKED_ADVICE,
} from '../../../shared/homeserver/catch-up.ts'
import { filterDestinations, type DestinationFilter } from '../../../shared/homeserver/query.ts'
import { longestWaitMs } from '../../../shared/homeserver/queue.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import { countEach, pollAll } from '../../features/homeserver/polls.ts'
import { print, printJson, printTable, styled, tell } from '../output.ts'
import { withLink } from '../with-link.ts'
import { stateOption } from './list.ts'
import { queueNotices, QUICK_COUNT, withQueueKnown } from './queue.ts'
import { BACKOFF_HEADINGS, backoffCells, destinationJson, headings } from './rows.ts'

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
    printTable([headings('Destination', 'Rooms owed', 'Catch-up', ...BACKOFF_HEADINGS), ...cells], [1])
}

function summary(behind: number, counted: number, roomsOwed: number): string {
  if (counted === 0) return 'There is no destination whose rooms can be counted.'
  const all = plural(counted, 'destination')
  if (behind === 0) return `None of ${all} is behind.`
  return `${formatCount(behind)} of ${all} ${behind === 1 ? 'is' : 'are'} behind, with ${plural(roomsOwed, 'room')} owed.`
}

/** One reading cannot tell a delivery under way from a queue or a stall. */
function firstSightNotices(behind: readonly Destination[]): string[] {
  const { length } = behind.filter(
    (one) => catchUpStatus(one) === 'catching-up' && one.count?.unmovedSince === one.count?.countedAt,
  )
  if (length === 0) return []
  return [
    `Owed rooms with no backoff in the way: ${plural(length, 'destination')}. After a reset, a federation sender worker ` +
      `takes up to ${formatWait(longestWaitMs(length))} for that many. Run this again in a minute to tell a queue from a stall.`,
  ]
}

/** Nothing can be counted without a position, but one that is failing is behind all the same. */
function untrackedNotices(chosen: readonly Destination[]): string[] {
  const untracked = chosen.filter(({ position }) => position === null)
  if (untracked.length === 0) return []
  const leftOut = `Left out: ${plural(untracked.length, 'destination')}. ${UNTRACKED_ADVICE}`
  const failing = untracked.filter(isFailing).map(({ server }) => server)
  if (failing.length === 0) return [leftOut]
  return [leftOut, `Among them, failing, and so missing whatever is sent to a shared room: ${nameSome(failing)}.`]
}

export function registerBehind(parent: Command): void {
  parent
    .command('behind')
    .description("count each destination's rooms, and list those that are owed some")
    .option('--filter <text>', 'only those whose name holds this')
    .addOption(stateOption())
    .action(({ filter, state }: { filter?: string; state?: DestinationFilter }, command: Command) =>
      withLink(command, async (link, { json }) => {
        const { clock } = link.context
        const chosen = filterDestinations(await pollAll(link), { search: filter, filter: state }, clock.now())
        const tracked = chosen.filter(({ position }) => position !== null).map(({ server }) => server)
        if (tracked.length > QUICK_COUNT) tell(`Counting the rooms of ${plural(tracked.length, 'destination')}.`)
        const all = await withQueueKnown(link, await countEach(link, tracked))

        const now = clock.now()
        const totals = catchUpTotals(all)
        const [untracked, uncounted] = [chosen.length - tracked.length, totals.uncounted.destinations]
        const behind = filterDestinations(all, { filter: 'owed' }, now)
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

        queueNotices(all, now).forEach(tell)
        firstSightNotices(behind).forEach(tell)
        if (totals.stalled.destinations > 0)
          tell(`Stalled: ${plural(totals.stalled.destinations, 'destination')}. ${STALL_ADVICE}`)
        untrackedNotices(chosen).forEach(tell)
        if (uncounted > 0) {
          tell(`The homeserver did not give the rooms of ${plural(uncounted, 'destination')}. Look in its log.`)
          process.exitCode = 1
        }
      }),
    )
}
