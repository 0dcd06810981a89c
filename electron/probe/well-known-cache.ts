import CachePolicy from 'http-cache-semantics'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../shared/basics/time.ts'
import type { Response } from '../net/http.ts'
import type { WellKnown } from './well-known.ts'

const DEFAULT_MS = DAY_MS
const MIN_MS = 5 * MINUTE_MS
const MAX_MS = 48 * HOUR_MS
/** How long Synapse remembers that there is no usable file. */
export const ERROR_LIFETIME_MS = HOUR_MS
const MAX_ENTRIES = 20_000

/** How long Synapse keeps a valid `.well-known`: by its headers, within limits. */
export function cacheLifetimeMs(headers: Response['headers']): number {
  const statesLifetime =
    /max-age|no-store|no-cache/i.test(headers['cache-control'] ?? '') || headers.expires !== undefined
  if (!statesLifetime) return DEFAULT_MS
  const policy = new CachePolicy({ headers: {} }, { status: 200, headers: { ...headers } }, { shared: false })
  return Math.min(MAX_MS, Math.max(MIN_MS, policy.maxAge() * 1000))
}

/** Answers by host name, oldest out first. */
export class WellKnownCache {
  readonly #entries = new Map<string, { answer: WellKnown; expiresAt: number }>()

  get(host: string, now: number): WellKnown | null {
    const entry = this.#entries.get(host)
    return entry && now < entry.expiresAt ? entry.answer : null
  }

  /** Only a plain yes or no is kept: a fault is looked at afresh each time. */
  keep(host: string, answer: WellKnown, now: number): void {
    if (answer.kind !== 'delegated' && answer.kind !== 'absent') return
    const [oldest] = this.#entries.size >= MAX_ENTRIES ? this.#entries.keys() : []
    if (oldest !== undefined) this.#entries.delete(oldest)
    this.#entries.set(host, {
      answer,
      expiresAt: now + (answer.kind === 'delegated' ? answer.lifetimeMs : ERROR_LIFETIME_MS),
    })
  }

  forget(host: string): void {
    this.#entries.delete(host)
  }
}
