import type { CheckResult } from '../../../shared/check/result.ts'
import { hasTrait, type Stage } from '../../../shared/findings/codes.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import type { ListedDestination } from '../../../shared/homeserver/destination.ts'
import type { KeyFetch, PublishedKey } from '../../core/homeserver-api/viewpoint/notary.ts'
import { answerIn, type OutboundResponses } from '../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { isPrivateAddress } from '../../core/net/routes.ts'
import { errorTextIn, profileOfRelease, whyWithheld } from '../../core/probe/software.ts'

export type ObservedPair = readonly [ObservedServer, ObservedServer]

/** One of the two servers: its check from this computer, and its homeserver's viewpoint on the other. */
export interface ObservedServer {
  name: string
  check: CheckResult
  /** Whether the check used the system's resolver, whose answers may be valid only in this network. */
  usesSystemResolver: boolean
  viewpoint: HomeserverViewpoint
  /** Set where the user is signed in to it. */
  isSignedIn?: boolean
  /** Null without its admin's token. */
  records: AdminRecords | null
}

/** What happened when one homeserver was made to contact the other. */
export interface HomeserverViewpoint extends OutboundResponses {
  /** The URL that was used. Null if no client API was found. */
  clientApi: string | null
  /** Null where it could not be identified. */
  software: string | null
  /**
   * The requests that were left out, because a failure could start a backoff in this software. With `no-token`, the
   * one harmless request needs a sign-in.
   */
  withheld: 'all' | 'no-token' | 'server-keys' | null
  /** The keys served at `clientApi`, which may differ from those at the federation endpoint. */
  ownKeys: PublishedKey[]
  keyFetch: KeyFetch | null
  /** Its cached keys of the other server. Read only if it rejected the other's signature. */
  cachedKeys: PublishedKey[] | null
}

/** What a homeserver shows its admin about the other server. */
export interface AdminRecords {
  /** Its destination row for the other server, before and after the test. */
  before: ListedDestination | null
  after: ListedDestination | null
  rooms: number
  roomsOwed: number
  /** `no-positions`: this admin API does not show what was sent, and `roomsOwed` is 0. */
  unsent: UnsentMessage | 'none' | 'unreadable' | 'no-positions'
  /**
   * Whether its public address accepts an OpenID token that it has just issued. Tested only if keys cannot be compared.
   */
  isKnownInPublic: boolean | null
  reason: FailureReason | null
  /** The destination row that the request by address has left behind. */
  addressRow: string | null
}

/** A local message that the federation sender never processed. */
export interface UnsentMessage {
  roomId: string
  ageMs: number
}

/** The error messages of a homeserver's failed requests. Each is null if it gave none. */
export interface FailureReason {
  byName: string | null
  /** The same request, to the other's address. */
  byAddress: { address: string; error: string | null } | null
  /** Whether it had a backoff for the other, which was reset first. */
  wasReset: boolean
  /** The destinations whose new backoff could not be undone. */
  leftBehind: string[]
}

/** What `from` said about its request to `to`. */
export const answerOf = (from: ObservedServer, to: ObservedServer) =>
  answerIn(from.viewpoint, to.name, from.viewpoint.software)

/** The software whose settings a fix names. */
export const softwareOf = ({ viewpoint, check }: ObservedServer) =>
  profileOfRelease(viewpoint.software ?? check.software?.name, check.software?.version)

const CONNECTION_STAGES: readonly Stage[] = ['name', 'well-known', 'srv', 'addresses', 'tls']

/** Whether the homeserver of that name answered this computer. */
const wasSeen = ({ server, endpoints }: CheckResult) =>
  endpoints.some(({ keys, software }) => (keys ? keys.serverName === server : software !== null))

/** Whether a fault stops every request, so that one successful request disproves it. */
export function stopsEveryRequest({ stage, code }: Finding, check: CheckResult): boolean {
  return !wasSeen(check) || CONNECTION_STAGES.includes(stage) || hasTrait(code, 'stops-every-request')
}

export const errorsIn = ({ conclusive, findings }: CheckResult) =>
  conclusive ? findings.filter(({ severity }) => severity === 'error') : []

/** Whether the check found an inbound fault that can make a profile lookup fail. */
export const hasInboundFault = ({ check }: ObservedServer) =>
  errorsIn(check).some((error) => stopsEveryRequest(error, check) || hasTrait(error.code, 'may-stop-queries'))

/** Whether the check found that other servers cannot get usable keys from it. */
export const hasBadKeys = ({ check }: ObservedServer) =>
  errorsIn(check).some(({ stage }) => stage === 'keys' || check.endpoints.every(({ keys }) => !keys))

/** Whether another service may be answering with the server's certificate, so that a 404 proves nothing. */
export const isOtherServiceAnswering = (server: ObservedServer) =>
  hasInboundFault(server) && server.check.endpoints.some(({ tls }) => tls?.isValid)

export const hasAllowList = ({ check }: ObservedServer) =>
  check.findings.some(({ code }) => code === 'federation.allow-list')

export const publicKeysOf = ({ check }: ObservedServer) =>
  check.endpoints.flatMap(({ keys }) => (keys?.serverName === check.server ? keys.keys : []))

/** The key that a homeserver signs with, where the other named it. */
export const signingKeyIdOf = ({ viewpoint: { profile } }: ObservedServer) =>
  /key_ids?=\[?['"]?(ed25519:\w{1,64})\b/.exec(errorTextIn(profile?.json))?.[1] ?? null

/** Whether the homeserver behind the client API is not the one at the server name's public address. */
export function hasOtherInstallation(server: ObservedServer): boolean {
  const [published, own, id] = [publicKeysOf(server), server.viewpoint.ownKeys, signingKeyIdOf(server)]
  if (published.length === 0) return false
  if (server.records?.isKnownInPublic === false) return true
  if (id !== null && !published.some((key) => key.id === id)) return true
  return own.length > 0 && !own.some(({ key }) => published.some((other) => other.key === key))
}

/** Whether this computer sees the server at a private address. */
export const hasPrivateAddress = ({ check }: ObservedServer) =>
  check.endpoints.some(({ address }) => isPrivateAddress(address))

/** Whether the direction from this server was not tested, to avoid starting a backoff. */
export const isUntested = ({ viewpoint: { withheld } }: ObservedServer) => withheld === 'all' || withheld === 'no-token'

export function whyUntested({ name, check, viewpoint: { withheld, software } }: ObservedServer): string {
  if (check.findings.some(({ code }) => code === 'federation.disabled')) return `${name} has federation turned off`
  return withheld === 'no-token'
    ? `on ${software}, the only request that starts no backoff needs a user of ${name} to sign in`
    : whyWithheld(software)
}

/** One sentence for each direction that was not tested. */
export function untestedDirections([a, b]: ObservedPair): string[] {
  const describe = (from: ObservedServer, to: ObservedServer) =>
    isUntested(from) ? [`Outbound requests from ${from.name} to ${to.name} were not tested: ${whyUntested(from)}.`] : []
  return [...describe(a, b), ...describe(b, a)]
}
