import { HOUR_MS } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { mayAttempt, nextSchedule, type BackoffResult } from '../backoff/schedule.ts'
import {
  MAX_EDUS_PER_TRANSACTION,
  MAX_PDUS_PER_TRANSACTION,
  type Edu,
  type Pdu,
  type RoomGraph,
  type SenderOptions,
  type SenderStore,
} from './ports.ts'

/** Past this interval an outage is a long one, and nothing more is kept in memory for it. */
const CATCH_UP_INTERVAL_MS = HOUR_MS

/** Bounds the queue where the interval does not: under a low maximum, or behind a slow destination. */
const MAX_QUEUED_PDUS = 1000

const MAX_QUEUED_EDUS = 1000

const ROOMS_PER_ROUND = 50

export interface QueueStatus {
  catchingUp: boolean
  inFlight: boolean
  pdus: number
  edus: number
}

/** What a queue needs of the sender that owns it. */
export interface QueueOwner {
  options: SenderOptions
  isStopped(): boolean
  nextTransactionId(): number
  onBackoff(schedule: Schedule): void
}

interface Batch {
  pdus: Pdu[]
  edus: Edu[]
  /** Where the position moves once the batch is delivered. */
  position: number | undefined
}

/** Everything on its way to one destination, a transaction at a time. */
export class DestinationQueue {
  readonly #destination: string
  readonly #owner: QueueOwner
  readonly #edus = new EduQueue()
  #pdus: Pdu[] = []
  #catchUp: CatchUp | null
  #inFlight = false

  constructor(destination: string, owner: QueueOwner) {
    this.#destination = destination
    this.#owner = owner
    // Queues do not survive a restart, so the store's undelivered PDUs are sent first.
    const catchUp = new CatchUp(destination, owner.options.store)
    this.#catchUp = catchUp.next() ? catchUp : null
  }

  status(): QueueStatus {
    const catchingUp = this.#catchUp !== null
    return { catchingUp, inFlight: this.#inFlight, pdus: this.#pdus.length, edus: this.#edus.length }
  }

  sendPdu(pdu: Pdu): void {
    this.#owner.options.store.recordNewest(this.#destination, pdu)
    if (!this.#catchUp && this.#pdus.push(pdu) > MAX_QUEUED_PDUS) this.#startCatchingUp()
    this.attempt()
  }

  sendEdu(edu: Edu): void {
    const { store, clock } = this.#owner.options
    const schedule = store.schedule(this.#destination)
    if (isLongOutage(schedule) && !mayAttempt(schedule, clock.now())) return
    this.#edus.add(edu)
    this.attempt()
  }

  /** Starts the transmission loop, unless it is running or the destination is backed off. */
  attempt(): void {
    const { store, clock, transport } = this.#owner.options
    const destination = this.#destination
    if (this.#inFlight || this.#owner.isStopped() || !mayAttempt(store.schedule(destination), clock.now())) return
    const batch = this.#catchUpBatch() ?? this.#queuedBatch()
    if (!batch) return

    this.#inFlight = true
    const transaction = { id: this.#owner.nextTransactionId(), destination, pdus: batch.pdus, edus: batch.edus }
    transport(transaction, (result) => {
      this.#inFlight = false
      if (this.#owner.isStopped()) return
      if (result.kind === 'success') this.#markDelivered(batch)
      this.#reschedule(result)
      if (result.kind === 'success') this.attempt()
    })
  }

  /** One room a transaction: each may cost the destination a lot of fetching. */
  #catchUpBatch(): Batch | null {
    const undelivered = this.#catchUp?.next()
    if (!undelivered) {
      this.#catchUp = null
      return null
    }
    const { store, rooms } = this.#owner.options
    const pdus = catchUpPdus(undelivered, this.#destination, store.position(this.#destination) ?? 0, rooms)
    return { pdus, edus: [], position: undelivered.streamOrdering }
  }

  #queuedBatch(): Batch | null {
    if (this.#pdus.length === 0 && this.#edus.length === 0) return null
    const pdus = this.#pdus.slice(0, MAX_PDUS_PER_TRANSACTION)
    return { pdus, edus: this.#edus.peek(), position: pdus.at(-1)?.streamOrdering }
  }

  #markDelivered({ edus, position }: Batch): void {
    this.#edus.remove(edus)
    if (position === undefined) return
    this.#pdus = this.#pdus.filter((pdu) => pdu.streamOrdering > position)
    this.#owner.options.store.setPosition(this.#destination, position)
  }

  #reschedule(result: BackoffResult): void {
    const { store, clock, random, policy, hintMs } = this.#owner.options
    const destination = this.#destination
    const previous = store.schedule(destination)
    const circumstances = { now: clock.now(), random: () => random(destination), policy, hintMs: hintMs?.(destination) }
    const { schedule } = nextSchedule(previous, result, circumstances)
    if (schedule !== previous) store.setSchedule(destination, schedule)
    if (!schedule) return

    if (isLongOutage(schedule)) {
      this.#edus.clear()
      this.#startCatchingUp()
    }
    this.#owner.onBackoff(schedule)
  }

  #startCatchingUp(): void {
    this.#pdus = []
    this.#catchUp ??= new CatchUp(this.#destination, this.#owner.options.store)
  }
}

function isLongOutage(schedule: Schedule | null): boolean {
  return schedule !== null && schedule.intervalMs > CATCH_UP_INTERVAL_MS
}

/** Goes through the rooms that have undelivered PDUs for one destination, oldest first. */
class CatchUp {
  readonly #destination: string
  readonly #store: SenderStore
  #round: Pdu[] = []

  constructor(destination: string, store: SenderStore) {
    this.#destination = destination
    this.#store = store
  }

  /** The next undelivered PDU, until the position passes it. Undefined once the destination has caught up. */
  next(): Pdu | undefined {
    const position = this.#store.position(this.#destination) ?? 0
    // A room with a newer event than when the round was read waits for a later round, or that event would be sent
    // twice.
    const isStillUndelivered = (pdu: Pdu) =>
      pdu.streamOrdering > position && this.#store.newest(this.#destination, pdu.roomId)?.eventId === pdu.eventId

    const current = this.#round.find(isStillUndelivered)
    if (current) return current
    this.#round = this.#store.undelivered(this.#destination, ROOMS_PER_ROUND)
    return this.#round[0]
  }
}

/**
 * What is sent for an undelivered PDU: the room's forward extremities. A recovering server then gets the same few
 * events from everyone, instead of a different point in the room's history from each.
 */
function catchUpPdus(undelivered: Pdu, destination: string, position: number, rooms: RoomGraph): Pdu[] {
  const extremities = rooms.forwardExtremities(undelivered.roomId)
  // With partial state there is no telling what the destination may see of other servers' events.
  if (extremities.some((pdu) => pdu.eventId === undelivered.eventId) || rooms.isPartialState(undelivered.roomId))
    return [undelivered]

  const unsent = extremities.filter((pdu) => pdu.streamOrdering > position)
  const sendable = unsent.filter((pdu) => rooms.maySee(destination, pdu)).slice(1 - MAX_PDUS_PER_TRANSACTION)
  // An extremity that was left out may be the only one that descends from the undelivered PDU.
  return sendable.length > 0 && sendable.length === unsent.length ? sendable : [undelivered, ...sendable]
}

/** EDUs waiting for one destination. They are ephemeral, so a full queue drops its oldest. */
class EduQueue {
  #edus: Edu[] = []

  get length(): number {
    return this.#edus.length
  }

  add(edu: Edu): void {
    if (edu.key !== undefined) this.#edus = this.#edus.filter(({ type, key }) => type !== edu.type || key !== edu.key)
    // A copy, so that `remove` can tell this entry from the same EDU queued again later.
    if (this.#edus.push({ ...edu }) > MAX_QUEUED_EDUS) this.#edus.shift()
  }

  /** The next transaction's worth. They stay queued until they are removed. */
  peek(): Edu[] {
    return this.#edus.slice(0, MAX_EDUS_PER_TRANSACTION)
  }

  remove(delivered: readonly Edu[]): void {
    if (delivered.length > 0) this.#edus = this.#edus.filter((edu) => !delivered.includes(edu))
  }

  clear(): void {
    this.#edus = []
  }
}
