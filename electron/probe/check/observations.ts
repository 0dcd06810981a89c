import type { SrvRecord } from 'node:dns'
import type { Endpoint } from '../../../shared/history/attempt.ts'
import type { CheckStep, ServerKeys, Tls } from '../../../shared/check/report.ts'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import type { Failure } from '../../net/failure.ts'
import type { NoResponse, Response } from '../../net/http.ts'
import { summaryOf } from '../responses.ts'
import type { WellKnown } from '../well-known.ts'

export interface Exchange {
  /** The method and path. */
  request: string
  answer: Response | NoResponse | Failure
  startedAt: number
  finishedAt: number
}

/** What a check asks an endpoint, in order. docs/check.md says what each answer shows. */
export type Question =
  | 'keys'
  | 'version'
  | 'send'
  | 'clientVersions'
  | 'escapedLetter'
  | 'join'
  | 'plainEvent'
  | 'escapedSlash'
  | 'escapedHash'
  | 'malformedAuthorization'
  | 'signedSend'
  | 'signedEscapes'
  | 'largeBody'
  | 'ownErrorPage'
  | 'otherHost'
  | 'innerErrorPage'

export interface SeenEndpoint extends Endpoint {
  /** The host that the address belongs to, and its SRV priority. */
  target: string
  priority: number
  /** Why no verified connection was made. */
  failure: Failure | null
  /** Whether TCP came up, whatever happened then. */
  isConnected: boolean
  tls: Tls | null
  keys: ServerKeys | null
  /** A question is missing where an earlier answer made it pointless. */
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

/** Everything that a check saw, and no judgement of it. */
export interface Observations {
  server: ServerName
  /** The first is what a homeserver gets. */
  wellKnown: SeenWellKnown[]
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
  fromHostsFile: string[]
  privateAddresses: string[]
  steps: CheckStep[]
  finishedAt: number
}

export function responseOf(exchange: Exchange | undefined): Response | null {
  return exchange?.answer.kind === 'response' ? exchange.answer : null
}

/**
 * Whether the homeserver refused the transaction, and the proxy put a page of its own in place of the JSON
 * (`proxy_intercept_errors`, `ProxyErrorOverride`). A login would not answer a malformed signature with 400.
 */
export function hasDressedRefusal({ send, malformedAuthorization }: SeenEndpoint['asked']): boolean {
  return isBareUnauthorized(responseOf(send)) && responseOf(malformedAuthorization)?.status === 400
}

export const isBareUnauthorized = (response: Response | null) =>
  response?.status === 401 && response.json === undefined && !response.headers['www-authenticate']

export function describeAnswer(answer: Exchange['answer']): string {
  if (answer.kind === 'response') return summaryOf(answer)
  return answer.kind === 'failed' ? answer.detail : `The server ${answer.detail}.`
}

/** Causes that leave an address without a connection. */
export const isDeadEnd = (cause: string) => /^(connect|address|local)\./.test(cause)

/** Whether there is no SRV record, and nothing takes a connection on the port that is left. */
export function leadsNowhere({ srv, endpoints }: Destination): boolean {
  return !srv?.failure && !srv?.records.length && endpoints.every(({ failure }) => failure && isDeadEnd(failure.cause))
}
