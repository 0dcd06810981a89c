import { wholeMessage, type ErrorText } from '../../../../shared/basics/errors.ts'
import { MINUTE_MS, formatRoughWait } from '../../../../shared/basics/time.ts'
import type { ConnectionStatus } from '../../../../shared/homeserver/homeserver.ts'

/** A restart of the homeserver gives no alert. */
const RESTART_GRACE_MS = MINUTE_MS
/** A longer gap between two updates means that this computer slept, or that its clock was set. */
const MAX_UPDATE_GAP_MS = 5 * MINUTE_MS

export const inOneLine = (problem: ErrorText) => wholeMessage(problem).replace('\n', ' ')

/** Follows the status of a connection, to tell an API that is down from one that is restarting. */
export class ApiHealth {
  /** Why it cannot be read, once the grace period is over. */
  problem: string | null = null
  /** Since when every poll has worked. */
  healthySince = Infinity
  readonly #intervalMs: number
  #failing: { since: number; retriesAt: number } | null = null
  #updatedAt = -Infinity

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs
  }

  update(status: ConnectionStatus, now: number): void {
    if (Math.abs(now - this.#updatedAt) > MAX_UPDATE_GAP_MS) {
      this.#failing = null
      this.healthySince = Infinity
    }
    this.#updatedAt = now
    switch (status.kind) {
      case 'connected':
        this.problem = this.#failing = null
        this.healthySince = Math.min(this.healthySince, now)
        return
      case 'paused':
        if (status.resumesAt - now > Math.max(this.#intervalMs, RESTART_GRACE_MS))
          this.problem ??= `The homeserver asked for a pause, which ends ${formatRoughWait(status.resumesAt, now)}.`
        return
      case 'disconnected':
        this.problem = status.problem && inOneLine(status.problem)
        return
      case 'failing':
        this.#recordFailure(status, now)
    }
  }

  /** Only a poll that fails after the grace period counts, since the homeserver may be back before the next. */
  #recordFailure({ problem, retriesAt }: { problem: ErrorText; retriesAt: number }, now: number): void {
    const { since, retriesAt: before } = this.#failing ?? { since: now, retriesAt }
    if (retriesAt !== before && now - since >= Math.min(RESTART_GRACE_MS, this.#intervalMs))
      this.problem = inOneLine(problem)
    this.#failing = { since, retriesAt }
    this.healthySince = Infinity
  }
}
