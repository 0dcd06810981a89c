import type { Answer } from '../backoff/stated-wait.ts'

/** Somewhere to connect to. */
export interface Place {
  /** The name that was asked for, or the IP literal. */
  host: string
  address: string
  port: number
  /** Null for plain HTTP. */
  tlsName: string | null
}

export type Target = Pick<Place, 'address' | 'port'>

/** What a wait is for. A handshake is TCP's and TLS's together. */
export type Awaited = 'lookup' | 'handshake' | 'response'

/** Hears a network's waits and answers, which show how this computer's own connection is doing. */
export interface TrafficListener {
  /** Returns the function that ends the wait. A lookup has no target. */
  waiting(what: Awaited, target: Target | null): (isAnswered: boolean) => void
  /** A response over a connection whose certificate, if it has one, was accepted. */
  answered(place: Place, response: Answer, handshakeMs: number): void
}

/** What has been found out about this computer's network, and is worked round from then on. */
export class Workarounds {
  /** What the resolver answers for names that do not exist. */
  readonly searchPages = new Set<string>()
  /** There is a route, but nothing comes back over it. */
  hasDeadIpv6 = false
}
