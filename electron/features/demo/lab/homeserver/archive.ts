import { DEMO_EVENT } from '../../../../../shared/room/demo-rooms.ts'
import type { MemoryStore } from '../../../../core/sender/memory-store.ts'
import type { Pdu } from '../../../../core/sender/ports.ts'
import type { DemoRoom } from './community.ts'

/** The one message of the homeserver's past that has a name to ask by. */
export interface Archive {
  /** The room of an event that a server has; null where it has not been delivered there. */
  roomOf(server: string, eventId: string): string | null
}

export function archiveOf(serverName: string, store: MemoryStore, rooms: readonly DemoRoom[]): Archive {
  const room = rooms.find(({ name }) => name === 'Gardening')
  const message = room?.servers.map((server) => store.newest(server, room.roomId)).find(Boolean)
  const hasArrived = (server: string, { servers, streamOrdering }: Pdu) =>
    servers.includes(server) && (store.position(server) ?? 0) >= streamOrdering
  return {
    roomOf: (server, eventId) =>
      message && eventId === DEMO_EVENT && (server === serverName || hasArrived(server, message))
        ? message.roomId
        : null,
  }
}
