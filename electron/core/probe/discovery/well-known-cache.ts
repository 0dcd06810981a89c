import { HOUR_MS } from '../../../../shared/basics/time.ts'
import type { SeenWellKnown } from '../observations.ts'

/** How long Synapse remembers that there is no usable file. */
const ABSENCE_LIFETIME_MS = HOUR_MS
const MAX_ENTRIES = 20_000

/** Answers by host name, oldest out first. */
export class WellKnownCache {
  readonly #entries = new Map<string, { seen: SeenWellKnown; expiresAt: number }>()

  get(host: string, now: number): SeenWellKnown | null {
    const entry = this.#entries.get(host)
    return entry && now < entry.expiresAt ? entry.seen : null
  }

  /** Only a plain yes or no is kept: a fault is looked at afresh each time. */
  keep(host: string, seen: SeenWellKnown, now: number): void {
    const { answer } = seen
    this.forget(host)
    if (answer.kind !== 'delegated' && answer.kind !== 'absent') return
    const [oldest] = this.#entries.size >= MAX_ENTRIES ? this.#entries.keys() : []
    if (oldest !== undefined) this.#entries.delete(oldest)
    this.#entries.set(host, {
      seen: { ...seen, response: null },
      expiresAt: now + (answer.kind === 'delegated' ? answer.lifetimeMs : ABSENCE_LIFETIME_MS),
    })
  }

  forget(host: string): void {
    this.#entries.delete(host)
  }
}
