import { MINUTE_MS, SECOND_MS, type Clock } from '../../../shared/basics/time.ts'
import { DestinationQueue, type QueueOwner, type QueueStatus } from './destination-queue.ts'
import type { Edu, Pdu, SenderOptions, SenderStore } from './ports.ts'

/** The Federation Sender. A restart is `stop()`, and a new one over the same store. */
export class FederationSender {
  readonly #owner: QueueOwner
  readonly #queues = new Map<string, DestinationQueue>()
  readonly #wakeUp: WakeUp | null
  #isStopped = false

  constructor(options: SenderOptions) {
    const { clock, store, periodicWakeUp } = options
    // Counting from the time of start-up, as Synapse does, keeps one run's IDs clear of the last run's.
    let transactionId = Math.floor(clock.now())
    this.#owner = {
      options,
      isStopped: () => this.#isStopped,
      nextTransactionId: () => transactionId++,
      onBackoff: ({ nextAttemptAt }) => this.#wakeUp?.expect(nextAttemptAt),
    }
    this.#wakeUp = periodicWakeUp ? new WakeUp(clock, store, (destination) => this.#queue(destination).attempt()) : null
  }

  /** Takes every event that the homeserver stores, in stream order, and sends on those that are its own. */
  notifyNewEvent(pdu: Pdu): void {
    const { serverName } = this.#owner.options
    if (pdu.origin !== serverName || pdu.outOfBand) return
    for (const server of pdu.servers) if (server !== serverName) this.#queue(server).sendPdu(pdu)
  }

  sendEdu(destination: string, edu: Edu): void {
    if (destination !== this.#owner.options.serverName) this.#queue(destination).sendEdu(edu)
  }

  /** An inbound request from the server, or an admin's reset: clears its backoff and sends what it missed. */
  notifyServerUp(destination: string): void {
    const { store } = this.#owner.options
    if (store.schedule(destination)) store.setSchedule(destination, null)
    this.#queue(destination).attempt()
  }

  status(destination: string): QueueStatus {
    return this.#queue(destination).status()
  }

  /** Sends nothing more, and ignores the answers to what is in flight. */
  stop(): void {
    this.#isStopped = true
    this.#wakeUp?.stop()
  }

  #queue(destination: string): DestinationQueue {
    let queue = this.#queues.get(destination)
    if (!queue) this.#queues.set(destination, (queue = new DestinationQueue(destination, this.#owner)))
    return queue
  }
}

const PERIOD_MS = MINUTE_MS
const SPACING_MS = 5 * SECOND_MS

/**
 * Synapse's periodic wake-up: once a minute, each destination that has undelivered PDUs and is due, five seconds apart.
 * It sleeps through the minutes in which nobody can be due.
 */
class WakeUp {
  readonly #clock: Clock
  readonly #store: SenderStore
  readonly #wake: (destination: string) => void
  readonly #startedAt: number
  /** When the next pass begins; -Infinity during one, since it plans its successor when it ends. */
  #passAt = Infinity
  #cancel: (() => void) | null = null

  constructor(clock: Clock, store: SenderStore, wake: (destination: string) => void) {
    this.#clock = clock
    this.#store = store
    this.#wake = wake
    this.#startedAt = clock.now()
    this.expect(this.#startedAt)
  }

  /** Makes sure of a pass at the first whole minute from `dueAt`. */
  expect(dueAt: number): void {
    const passAt = this.#startedAt + Math.ceil((dueAt - this.#startedAt) / PERIOD_MS) * PERIOD_MS
    if (passAt >= this.#passAt) return
    this.#cancel?.()
    this.#passAt = passAt
    this.#cancel = this.#clock.after(passAt - this.#clock.now(), () => {
      this.#passAt = -Infinity
      const now = this.#clock.now()
      const due = this.#store.behind().filter((destination) => this.#dueAt(destination) <= now)
      this.#continuePass(due, 0)
    })
  }

  stop(): void {
    this.#cancel?.()
  }

  #continuePass(due: readonly string[], index: number): void {
    const destination = due[index]
    if (destination === undefined) {
      this.#planNextPass()
      return
    }
    this.#cancel = this.#clock.after(SPACING_MS, () => this.#continuePass(due, index + 1))
    this.#wake(destination)
  }

  #planNextPass(): void {
    const earliest = this.#store.behind().reduce((at, destination) => Math.min(at, this.#dueAt(destination)), Infinity)
    this.#passAt = Infinity
    this.#cancel = null
    this.expect(Math.max(earliest, this.#clock.now() + 1))
  }

  #dueAt(destination: string): number {
    return this.#store.schedule(destination)?.nextAttemptAt ?? -Infinity
  }
}
