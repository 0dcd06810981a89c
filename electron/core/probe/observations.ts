import type { SrvRecord } from 'node:dns'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import type { Certificate, CheckStep, Depth, ServerKeys, Tls } from '../../../shared/check/result.ts'
import type { Endpoint } from '../../../shared/history/attempt.ts'
import { meansNoConnection, type ConnectionFailure } from '../net/failure.ts'
import type { HttpResponse } from '../net/http.ts'
import type { SeenWellKnown } from './discovery/well-known.ts'
import { isMatrix, refusalAt, responseOf, servesKeysInPlain, type ProbeExchange } from './endpoint-responses.ts'
import type { UserAgentName } from './federation-request.ts'
import type { ProbeName } from './probe-requests.ts'

/** Everything that a probe saw, at any depth. The rules judge it later. */
export interface Observations extends NearbySearch {
  server: ServerName
  depth: Depth
  /** The first is what a homeserver gets. */
  wellKnown: SeenWellKnown[]
  /** The same file as Fedlens and as other programs got it, where they were compared. */
  wellKnownByAgent: Partial<Record<UserAgentName, SeenWellKnown>>
  destination: SeenDestination
  /** Where the other addresses' `.well-known` files lead, if elsewhere. */
  alternatives: SeenDestination[]
  ignoredSrv: SeenSrv[]
  clientFile: HttpResponse | null
  supportFile: HttpResponse | null
  /** Whom requests were signed as, and whether that server publishes the key (null: not known). */
  signer: { origin: string; keyId: string; isPublished: boolean | null } | null
  usesSystemResolver: boolean
  fromHostsFile: string[]
  privateAddresses: string[]
  steps: CheckStep[]
  finishedAt: number
}

/** Where a name leads after `.well-known` delegation. */
export interface SeenDestination {
  name: ServerName
  isDelegated: boolean
  /** Null where a port or an IP literal rules SRV out. */
  srv: SeenSrv | null
  hosts: SeenHost[]
  endpoints: SeenEndpoint[]
}

export interface SeenSrv {
  name: string
  records: SrvRecord[]
  failure: ConnectionFailure | null
}

export interface SeenHost {
  name: string
  aliasOf: string | null
  addresses: string[]
  failure: ConnectionFailure | null
}

export interface SeenEndpoint extends Endpoint {
  /** The host that the address belongs to, and its SRV priority. */
  target: string
  priority: number
  /** Why no verified connection was made. */
  failure: ConnectionFailure | null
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
  /** A probe request is missing if the depth or an earlier response ruled it out. */
  exchanges: Partial<Record<ProbeName, ProbeExchange>>
}

/** What a search found, after discovery found no homeserver. */
export interface NearbySearch {
  nearbyHomeservers: NearbyHomeserver[]
  /** The `host:port` at which the homeserver answers, if discovery leads to another one. */
  foundInstead: string | null
}

/** A homeserver at a host and port that discovery does not lead to. */
export interface NearbyHomeserver {
  /** What `m.server` would say. */
  at: string
  serverName: string
  foundBy: 'own-name' | 'base-url' | 'broken-file' | 'usual-name'
}

const hasNoSrv = ({ srv }: SeenDestination) => !srv?.failure && !srv?.records.length
const acceptsNoConnection = ({ failure }: SeenEndpoint) => failure !== null && meansNoConnection(failure.cause)

/** Whether there is no SRV record, and no address accepts a connection. */
export const hasNoListener = (destination: SeenDestination) =>
  hasNoSrv(destination) && destination.endpoints.every(acceptsNoConnection)

/** Whether a homeserver is at this address, although it may be down, busy or closed to federation. */
export function mayHaveHomeserver(endpoint: SeenEndpoint): boolean {
  const { keys, exchanges } = endpoint
  const status = responseOf(exchanges.keys)?.status ?? 0
  const isSilent = exchanges.keys !== undefined && status === 0
  const isClosed = refusalAt(endpoint, 'keys') === 'federation-off'
  return keys !== null || isClosed || servesKeysInPlain(endpoint) || status === 429 || status >= 500 || isSilent
}

/** Whether the port serves only other names, or other things than a homeserver. */
function isOtherSite(endpoint: SeenEndpoint): boolean {
  const { failure, exchanges } = endpoint
  if (failure?.cause === 'tls.wrong-name') return true
  if (failure?.cause === 'tls.handshake') return failure.ending !== 'wants-certificate'
  return exchanges.keys !== undefined && !isMatrix(endpoint) && !mayHaveHomeserver(endpoint)
}

/** Whether there is no SRV record, and no address has a site for this homeserver. */
export const hasNoSite = (destination: SeenDestination) =>
  hasNoSrv(destination) && destination.endpoints.every((each) => acceptsNoConnection(each) || isOtherSite(each))

/** Where the search found the homeserver of this name, if anywhere. */
export const ownNearbyHomeserver = ({
  server,
  nearbyHomeservers,
}: Pick<Observations, 'server' | 'nearbyHomeservers'>) =>
  nearbyHomeservers.find(({ serverName }) => serverName === server.name)
