import type { SrvRecord } from 'node:dns'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import type { Depth } from '../../../shared/check/depth.ts'
import type { Certificate, CheckStep, ServerKeys, Tls } from '../../../shared/check/report.ts'
import type { Endpoint } from '../../../shared/history/attempt.ts'
import { isDeadEnd, type Failure } from '../net/failure.ts'
import type { Response } from '../net/http.ts'
import type { Route } from '../net/routes.ts'
import type { Agent } from './agents.ts'
import type { WellKnown } from './discovery/well-known.ts'
import type { Exchange } from './heard.ts'
import type { Question } from './questions.ts'

export interface SeenEndpoint extends Endpoint {
  /** The host that the address belongs to, and its SRV priority. */
  target: string
  priority: number
  /** Why no verified connection was made. */
  failure: Failure | null
  /** Whether TCP came up, whatever happened then. */
  isConnected: boolean
  /** Null unless it was accepted. */
  certificate: Certificate | null
  /** It was accepted only by an authority in this computer's own store. */
  isTrustedBySystemAlone?: boolean
  /** Null at the quick depth, since describing a chain costs as much as the handshake. */
  tls: Tls | null
  /** At the quick depth, only the name. */
  keys: ServerKeys | null
  /** A question is missing where the depth or an earlier answer ruled it out. */
  asked: Partial<Record<Question, Exchange>>
}

export interface SeenHost {
  name: string
  aliasOf: string | null
  addresses: string[]
  failure: Failure | null
}

export interface SeenSrv {
  name: string
  records: SrvRecord[]
  failure: Failure | null
}

/** Where a name leads once `.well-known` has had its say. */
export interface Destination {
  name: ServerName
  isDelegated: boolean
  /** Null where a port or an IP literal rules SRV out. */
  srv: SeenSrv | null
  hosts: SeenHost[]
  endpoints: SeenEndpoint[]
}

export interface SeenWellKnown {
  /** Null where the name has none. */
  address: string | null
  answer: WellKnown
  response: Response | null
  /** Where the last redirect led, if there was one. */
  redirectedTo: string | null
  /** Why there was no connection, at the address or where it redirected to. */
  failure?: Failure
  /** Where no response came, which need not be the first of several addresses. */
  route?: Route | null
  /** Set where the address takes no connection, so that a homeserver goes on to the next. */
  dead: Failure | null
}

/** A homeserver at a place that discovery does not lead to. */
export interface Sighting {
  /** What `m.server` would say. */
  at: string
  serverName: string
  clue: 'own-name' | 'base-url' | 'broken-file' | 'usual-name'
}

/** Everything that an examination saw, at any depth, and no judgement of it. */
export interface Observations {
  server: ServerName
  depth: Depth
  /** The first is what a homeserver gets. */
  wellKnown: SeenWellKnown[]
  /** The same file as Fedlens and as other programs got it, where they were compared. */
  wellKnownByAgent: Partial<Record<Agent, SeenWellKnown>>
  destination: Destination
  /** Where the other addresses' `.well-known` files lead, if elsewhere. */
  alternatives: Destination[]
  ignoredSrv: SeenSrv[]
  sightings: Sighting[]
  /** Where the homeserver answers, if discovery leads to another place that has none. */
  foundInstead: string | null
  clientFile: Response | null
  supportFile: Response | null
  /** Whom requests were signed as, and whether that server publishes the key (null: not known). */
  signer: { origin: string; keyId: string; isPublished: boolean | null } | null
  usesSystemResolver: boolean
  fromHostsFile: string[]
  privateAddresses: string[]
  steps: CheckStep[]
  finishedAt: number
}

/** Whether there is no SRV record, and nothing takes a connection on the port that is left. */
export function leadsNowhere({ srv, endpoints }: Destination): boolean {
  return !srv?.failure && !srv?.records.length && endpoints.every(({ failure }) => failure && isDeadEnd(failure.cause))
}
