import { MAX_PDUS_PER_TRANSACTION, type Pdu, type Rooms, type SenderStore } from './ports.ts'

const ROOMS_PER_ROUND = 50

/** One destination's walk through the rooms that it is owed, oldest first. */
export class CatchUp {
  readonly #destination: string
  readonly #store: SenderStore
  #round: Pdu[] = []

  constructor(destination: string, store: SenderStore) {
    this.#destination = destination
    this.#store = store
  }

  /** The owed PDU whose turn it is, until the position passes it; undefined once the destination has caught up. */
  next(): Pdu | undefined {
    const position = this.#store.position(this.#destination) ?? 0
    // A room that has moved on since the round was read waits for a later round. Sent now, its new event would go twice.
    const isStillOwed = (pdu: Pdu) =>
      pdu.streamOrdering > position && this.#store.newest(this.#destination, pdu.roomId)?.eventId === pdu.eventId

    const current = this.#round.find(isStillOwed)
    if (current) return current
    this.#round = this.#store.owed(this.#destination, ROOMS_PER_ROUND)
    return this.#round[0]
  }
}

/**
 * What goes out for an owed PDU: the room's forward extremities, so that a recovering server hears about the same
 * few events from everyone instead of a different point of the room's history from each.
 */
export function catchUpPdus(owed: Pdu, destination: string, position: number, rooms: Rooms): Pdu[] {
  const extremities = rooms.forwardExtremities(owed.roomId)
  // With partial state there is no telling what the destination may see of other servers' events.
  if (extremities.some((pdu) => pdu.eventId === owed.eventId) || rooms.isPartialState(owed.roomId)) return [owed]

  const unsent = extremities.filter((pdu) => pdu.streamOrdering > position)
  const sendable = unsent.filter((pdu) => rooms.maySee(destination, pdu)).slice(1 - MAX_PDUS_PER_TRANSACTION)
  // An extremity that was left out may be the only one that descends from the owed PDU.
  return sendable.length > 0 && sendable.length === unsent.length ? sendable : [owed, ...sendable]
}
