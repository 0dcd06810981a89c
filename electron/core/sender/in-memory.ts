import type { Schedule } from '../../../shared/history/schedule.ts'
import type { Pdu, RoomGraph, SenderStore } from './ports.ts'

export interface MemoryDestination {
  schedule: Schedule | null
  position: number | null
  /** The newest PDU for this destination, by room ID. */
  readonly rooms: Map<string, Pdu>
  /** The stream ordering of the newest of those. */
  newest: number
}

/** The sender's tables, for the demo, the simulator and tests. */
export class MemorySenderStore implements SenderStore {
  readonly #rows = new Map<string, MemoryDestination>()

  get rows(): ReadonlyMap<string, Readonly<MemoryDestination>> {
    return this.#rows
  }

  schedule(destination: string): Schedule | null {
    return this.#rows.get(destination)?.schedule ?? null
  }

  setSchedule(destination: string, schedule: Schedule | null): void {
    this.#row(destination).schedule = schedule
  }

  position(destination: string): number | null {
    return this.#rows.get(destination)?.position ?? null
  }

  setPosition(destination: string, streamOrdering: number): void {
    this.#row(destination).position = streamOrdering
  }

  recordNewest(destination: string, pdu: Pdu): void {
    const row = this.#row(destination)
    row.rooms.set(pdu.roomId, pdu)
    row.newest = pdu.streamOrdering
  }

  newest(destination: string, roomId: string): Pdu | undefined {
    return this.#rows.get(destination)?.rooms.get(roomId)
  }

  undelivered(destination: string, limit = Infinity): Pdu[] {
    const row = this.#rows.get(destination)
    if (!row || !isBehind(row)) return []
    const undelivered = [...row.rooms.values()].filter((pdu) => pdu.streamOrdering > (row.position ?? 0))
    return undelivered.sort((a, b) => a.streamOrdering - b.streamOrdering).slice(0, limit)
  }

  behind(): string[] {
    const destinations: string[] = []
    this.#rows.forEach((row, destination) => isBehind(row) && destinations.push(destination))
    return destinations.length > 1 ? destinations.sort() : destinations
  }

  #row(destination: string): MemoryDestination {
    let row = this.#rows.get(destination)
    if (!row) this.#rows.set(destination, (row = { schedule: null, position: null, rooms: new Map(), newest: 0 }))
    return row
  }
}

function isBehind({ newest, position }: MemoryDestination): boolean {
  return newest > (position ?? 0)
}

interface MemoryRoom {
  servers: readonly string[]
  extremities: readonly Pdu[]
  isPartialState: boolean
}

interface AppendOptions {
  /** The events that this one follows. By default every forward extremity; anything less forks the room. */
  after?: readonly Pdu[]
  outOfBand?: boolean
}

/** Each room's forward extremities. A server may see the events from the time when it was in the room. */
export class MemoryRooms implements RoomGraph {
  readonly #rooms = new Map<string, MemoryRoom>()
  #streamOrdering = 0

  setServers(roomId: string, servers: readonly string[]): void {
    this.#room(roomId).servers = servers
  }

  setPartialState(roomId: string, isPartialState: boolean): void {
    this.#room(roomId).isPartialState = isPartialState
  }

  /** Adds an event, and returns it for the sender. */
  append(roomId: string, origin: string, { after, outOfBand = false }: AppendOptions = {}): Pdu {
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

  #room(roomId: string): MemoryRoom {
    let room = this.#rooms.get(roomId)
    if (!room) this.#rooms.set(roomId, (room = { servers: [], extremities: [], isPartialState: false }))
    return room
  }
}
