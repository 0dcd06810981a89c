import { DestinationQueue, type QueueOwner, type QueueStatus } from './destination-queue.ts'
import type { Edu, Pdu, SenderOptions } from './ports.ts'
import { WakeUp } from './wake-up.ts'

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
