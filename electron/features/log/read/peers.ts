import { MINUTE_MS } from '../../../../shared/basics/time.ts'
import { detached } from '../../../core/files/chunks.ts'
import { LIMITS } from '../../../core/files/limits.ts'
import { serverOf, tooManyServers } from '../../../core/files/roster.ts'
import type { Moment } from '../moment.ts'
import type { Case, Peer } from '../rule.ts'

/** Synapse waits up to 84 s before a retry, which may then take a minute to fail. */
const RETRY_GAP_MS = 5 * MINUTE_MS
const MAX_OPEN_REQUESTS = 16

export interface CountedCase extends Case {
  /** The last error, with any secrets still in it. */
  detail: string
}

/** A peer, with what its row among the destinations needs. */
export interface CountedPeer extends Peer {
  cases: CountedCase[]
  catchUps: number
  firstFailedAt: number | null
  lastFailedAt: number | null
  backoff: { ms: number; since: Moment } | null
  /** Its requests that failed lately, and that Synapse may try again. */
  open: { id: number; at: number | null }[]
}

function blankPeer(name: string): CountedPeer {
  const seen = { name, cases: [], reached: [0, 0, 0, 0, 0], worked: {}, heard: {}, lastHeard: 0, markedUp: 0 }
  return { ...seen, catchUps: 0, firstFailedAt: null, lastFailedAt: null, backoff: null, open: [] }
}

/** The other servers of a log, by any spelling of their names. */
export class Peers {
  /** Stands for the senders that the log does not name. */
  readonly anyone = blankPeer('')
  readonly #byName = new Map([['', this.anyone]])

  /** Null for what is no server name. */
  get(text: string): CountedPeer | null {
    const known = this.#byName.get(text)
    if (known) return known
    // Elsewhere an ID stands for its server. Here it is a mistake that Synapse was given.
    const name = /^[!#@$]/.test(text) ? null : serverOf(text)
    if (name === null) return null
    if (!this.#byName.has(name)) {
      if (this.#byName.size > LIMITS.servers) throw tooManyServers()
      const peer = blankPeer(detached(name))
      this.#byName.set(peer.name, peer)
    }
    return this.#byName.get(name) ?? null
  }

  list(): CountedPeer[] {
    return [...this.#byName.values()]
  }
}

/** Whether a failed request is one that has failed before. It is remembered, unless Synapse has given it up. */
export function isRetry(peer: CountedPeer, id: number | null, at: number | null, isGivenUp: boolean): boolean {
  const lately = peer.open.filter((open) => at === null || open.at === null || Math.abs(at - open.at) < RETRY_GAP_MS)
  const others = lately.filter((open) => open.id !== id)
  peer.open = id === null || isGivenUp ? others : others.slice(1 - MAX_OPEN_REQUESTS).concat({ id, at })
  return others.length < lately.length
}
