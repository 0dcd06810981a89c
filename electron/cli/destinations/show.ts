import type { Command } from 'commander'
import {
  catchUpStatus,
  progressOf,
  queueWaitMs,
  STALL_ADVICE,
  UNTRACKED_ADVICE,
} from '../../../shared/homeserver/catch-up.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import { describeDestination } from '../../../shared/homeserver/summary.ts'
import type { Destination, DestinationRoom } from '../../../shared/homeserver/types.ts'
import { destinationHistoryStore } from '../../core/store/destination-history.ts'
import { inspectDestination } from '../../features/homeserver/rooms.ts'
import { print, printJson, printTable, styled } from '../output.ts'
import { withLink } from '../with-link.ts'
import { queueNotices, withQueueKnown } from './queue.ts'
import { BACKOFF_HEADINGS, backoffCells, destinationJson, headings } from './rows.ts'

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
  const cells = rooms.map(({ owed, roomId, name }) => [owed ? styled('yellow', 'owed') : delivered, roomId, name ?? ''])
  print()
  printTable([headings('Delivery', 'Room', 'Name'), ...cells])
}

export function registerShow(parent: Command): void {
  parent
    .command('show')
    .description('show one destination, its rooms and its catch-up')
    .argument('<server>')
    .action((server: string, _flags: unknown, command: Command) =>
      withLink(command, async (link, { json }) => {
        const { destination: alone, rooms } = await inspectDestination(link, server)
        const [destination = alone] = await withQueueKnown(link, [alone])
        const now = link.context.clock.now()
        if (!json) {
          printDestination(destination, rooms, now)
          return
        }
        const history = link.context.use(destinationHistoryStore)
        const status = catchUpStatus(destination)
        const roomsOwed = destination.count?.roomsOwed ?? 0
        const progress = progressOf(history.owed(link.id, server), status === 'catching-up' ? roomsOwed : 0, now)
        const catchUp = { rooms: rooms.length, roomsOwed, status, waitMs: queueWaitMs(destination, now), ...progress }
        printJson({ ...destinationJson(destination, now), catchUp, rooms, history: history.backoff(link.id, server) })
      }),
    )
}
