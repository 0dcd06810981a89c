import { setImmediate } from 'node:timers/promises'
import { HOUR_MS, MINUTE_MS } from '../../../../../shared/basics/time.ts'
import type { MemoryRooms } from '../../../../core/sender/memory-rooms.ts'
import type { SenderOptions, Transport } from '../../../../core/sender/ports.ts'
import { FederationSender } from '../../../../core/sender/sender.ts'
import { VirtualClock } from '../../../simulator/virtual-clock.ts'
import { PAST_MS, type Community } from './community.ts'

const TRANSACTION_MS = 300
const MESSAGE_GAP_MS = HOUR_MS

/** What the past and the present sender have in common. */
export interface SenderParts extends Omit<SenderOptions, 'clock' | 'transport'> {
  rooms: MemoryRooms
}

/** Plays the weeks up to `now` through a sender on a virtual clock, which leaves the store as they would have. */
export async function playPast(parts: SenderParts, { rooms, downForMs }: Community, now: number): Promise<void> {
  const clock = new VirtualClock(now - PAST_MS)
  const transport: Transport = ({ destination }, done) => {
    const isDown = clock.now() >= now - (downForMs.get(destination) ?? 0)
    clock.after(TRANSACTION_MS, () => done({ kind: isDown ? 'failure' : 'success' }))
  }
  const sender = new FederationSender({ ...parts, clock, transport })

  // The rooms take turns, ending with the one that everybody is in, so that even a recent failure has been noticed.
  for (let turnsLeft = PAST_MS / MESSAGE_GAP_MS - 1; turnsLeft >= 0; turnsLeft--) {
    clock.advanceTo(now - turnsLeft * MESSAGE_GAP_MS - Math.round((1 + 50 * parts.random()) * MINUTE_MS))
    const room = rooms[turnsLeft % rooms.length]
    if (!room) continue
    sender.notifyNewEvent(parts.rooms.append(room.roomId, parts.serverName))
    const replier = room.servers[Math.floor(parts.random() * room.servers.length)] ?? parts.serverName
    if (!downForMs.has(replier)) sender.notifyNewEvent(parts.rooms.append(room.roomId, replier))
    if (turnsLeft % rooms.length === 0) await setImmediate()
  }
  clock.advanceTo(now)
  sender.stop()
}
