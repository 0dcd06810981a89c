import type { Response } from './http.ts'
import type { Route } from './routes.ts'

/** Somewhere to connect to. `tlsName` is null for plain HTTP. */
export interface Place extends Pick<Route, 'host' | 'address' | 'port'> {
  tlsName: string | null
}

/** What a wait is for. A handshake is TCP's and TLS's together. */
export type Awaited = 'lookup' | 'handshake' | 'response'

/** Hears a network's waits and answers, which show how this computer's own connection is doing. */
export interface TrafficListener {
  /** Returns the function that ends the wait. A lookup has no route. */
  waiting(what: Awaited, route: Route | null): (isAnswered: boolean) => void
  /** A response over a connection whose certificate, if it has one, was accepted. */
  answered(place: Place, response: Response, handshakeMs: number): void
}

/** What has been found out about this computer's network, and is worked round from then on. */
export class Quirks {
  /** What the resolver answers for names that do not exist. */
  readonly searchPages = new Set<string>()
  /** There is a route, but nothing comes back over it. */
  hasDeadIpv6 = false
}
