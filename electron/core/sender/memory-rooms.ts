import type { Pdu, Rooms } from './ports.ts'

interface Room {
  servers: readonly string[]
  extremities: readonly Pdu[]
  isPartialState: boolean
}

interface Placement {
  /** The events that this one follows. By default every forward extremity; anything less forks the room. */
  after?: readonly Pdu[]
  outOfBand?: boolean
}

/** The growing edge of each room's event graph. A server may see the events from while it was in the room. */
export class MemoryRooms implements Rooms {
  readonly #rooms = new Map<string, Room>()
  #streamOrdering = 0

  setServers(roomId: string, servers: readonly string[]): void {
    this.#room(roomId).servers = servers
  }

  setPartialState(roomId: string, isPartialState: boolean): void {
    this.#room(roomId).isPartialState = isPartialState
  }

  /** Adds an event, and returns it for the sender. */
  append(roomId: string, origin: string, { after, outOfBand = false }: Placement = {}): Pdu {
    const room = this.#room(roomId)
    const streamOrdering = ++this.#streamOrdering
    const pdu = { eventId: `$${streamOrdering}`, roomId, origin, streamOrdering, servers: room.servers, outOfBand }
    if (outOfBand) return pdu
    room.extremities = after ? [...room.extremities.filter((other) => !after.includes(other)), pdu] : [pdu]
    return pdu
  }

  forwardExtremities(roomId: string): readonly Pdu[] {
    return this.#room(roomId).extremities
  }

  isPartialState(roomId: string): boolean {
    return this.#room(roomId).isPartialState
  }

  maySee(destination: string, pdu: Pdu): boolean {
    return pdu.servers.includes(destination)
  }

  #room(roomId: string): Room {
    let room = this.#rooms.get(roomId)
    if (!room) this.#rooms.set(roomId, (room = { servers: [], extremities: [], isPartialState: false }))
    return room
  }
}
