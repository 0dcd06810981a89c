import type { Schedule } from '../../../shared/history/schedule.ts'
import type { Pdu, SenderStore } from './ports.ts'

export interface DestinationRow {
  schedule: Schedule | null
  position: number | null
  /** The newest PDU for this destination, by room ID. */
  readonly rooms: Map<string, Pdu>
  /** The stream ordering of the newest of those. */
  newest: number
}

/** The sender's tables, for the demo, the simulator and tests. */
export class MemoryStore implements SenderStore {
  readonly #rows = new Map<string, DestinationRow>()

  get rows(): ReadonlyMap<string, Readonly<DestinationRow>> {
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

  owed(destination: string, limit = Infinity): Pdu[] {
    const row = this.#rows.get(destination)
    if (!row || !isBehind(row)) return []
    const owed = [...row.rooms.values()].filter((pdu) => pdu.streamOrdering > (row.position ?? 0))
    return owed.sort((a, b) => a.streamOrdering - b.streamOrdering).slice(0, limit)
  }

  behind(): string[] {
    const destinations: string[] = []
    this.#rows.forEach((row, destination) => isBehind(row) && destinations.push(destination))
    return destinations.length > 1 ? destinations.sort() : destinations
  }

  #row(destination: string): DestinationRow {
    let row = this.#rows.get(destination)
    if (!row) this.#rows.set(destination, (row = { schedule: null, position: null, rooms: new Map(), newest: 0 }))
    return row
  }
}

function isBehind({ newest, position }: DestinationRow): boolean {
  return newest > (position ?? 0)
}
