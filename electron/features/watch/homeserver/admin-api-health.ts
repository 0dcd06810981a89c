import { wholeMessage, type ErrorText } from '../../../../shared/basics/errors.ts'
import { MINUTE_MS, formatRoughWait } from '../../../../shared/basics/time.ts'
import type { ConnectionStatus } from '../../../../shared/homeserver/homeserver.ts'

/** A restart of the homeserver is no news. */
const PATIENCE_MS = MINUTE_MS
/** A longer silence between two notes means that this computer slept, or that its clock was set. */
const BREAK_MS = 5 * MINUTE_MS

/** Follows a monitor's status, to tell an admin API that is down from one that is restarting. */
export class AdminApiHealth {
  /** Why it cannot be read, once that has lasted. */
  problem: string | null = null
  /** Since when every poll has worked. */
  steadySince = Infinity
  readonly #intervalMs: number
  #failing: { since: number; retriesAt: number } | null = null
  #notedAt = -Infinity

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs
  }

  note(status: ConnectionStatus, now: number): void {
    if (Math.abs(now - this.#notedAt) > BREAK_MS) [this.#failing, this.steadySince] = [null, Infinity]
    this.#notedAt = now
    switch (status.kind) {
      case 'connected':
        this.problem = this.#failing = null
        this.steadySince = Math.min(this.steadySince, now)
        return
      case 'paused':
        if (status.resumesAt - now > Math.max(this.#intervalMs, PATIENCE_MS))
          this.problem ??= `It asked for a pause, which ends ${formatRoughWait(status.resumesAt, now)}.`
        return
      case 'disconnected':
        this.problem = status.problem && wholeMessage(status.problem)
        return
      case 'failing':
        this.#noteFailure(status, now)
    }
  }

  /** Only a poll that fails after the patience has run out counts, since the homeserver may be back between two. */
  #noteFailure({ problem, retriesAt }: { problem: ErrorText; retriesAt: number }, now: number): void {
    const { since, retriesAt: before } = this.#failing ?? { since: now, retriesAt }
    if (retriesAt !== before && now - since >= Math.min(PATIENCE_MS, this.#intervalMs))
      this.problem = wholeMessage(problem)
    this.#failing = { since, retriesAt }
    this.steadySince = Infinity
  }
}
