import type { CheckResult } from '../../../shared/check/result.ts'
import { hasTrait, type Stage } from '../../../shared/findings/codes.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import type { ListedDestination } from '../../../shared/homeserver/destination.ts'
import {
  keyIdIn,
  type KeyFetch,
  type OutboundResponses,
  type PublishedKey,
} from '../../core/homeserver-api/viewpoint/outbound.ts'
import { isPrivateAddress } from '../../core/net/routes.ts'
import { describeUntested } from '../../core/probe/software.ts'

export type ObservedPair = readonly [ObservedServer, ObservedServer]

/** One of the two servers: as this computer sees it, and what it says of the other. */
export interface ObservedServer {
  name: string
  check: CheckResult
  /** Whether the check went by the system's resolver, which may answer for this network alone. */
  usesSystemResolver: boolean
  viewpoint: HomeserverViewpoint
  /** Null without its admin's token. */
  records: AdminRecords | null
}

/** What one homeserver said about the other. */
export interface HomeserverViewpoint extends OutboundResponses {
  /** Where it was asked. Null where no client API of its own was found. */
  clientApi: string | null
  /** Null where it could not be identified. */
  software: string | null
  /** The requests that were called for, and that this software may not be sent. */
  withheld: 'all' | 'server-keys' | null
  /** The keys that it publishes there, which need not be those at its federation endpoint. */
  ownKeys: PublishedKey[]
  keyFetch: KeyFetch | null
  /** The other's keys as it holds them, where it rejected the other's signature. */
  cachedKeys: PublishedKey[] | null
}

/** What a homeserver shows its admin about the other server. */
export interface AdminRecords {
  /** Its row for the other, before anything was asked and afterwards. */
  before: ListedDestination | null
  after: ListedDestination | null
  rooms: number
  roomsOwed: number
  unsent: UnsentMessage | 'none' | 'unreadable'
  /** Whether its public address knows a token that it has just issued. Asked only where keys cannot be compared. */
  isKnownInPublic: boolean | null
  reason: FailureReason | null
  /** The row that asking by address has left among its destinations. */
  addressRow: string | null
}

/** A message of the homeserver's own that its sender never took up. */
export interface UnsentMessage {
  roomId: string
  ageMs: number
}

/** Why a homeserver's request failed, in its own words. Null where it gave none. */
export interface FailureReason {
  byName: string | null
  /** The same request, to the other's address. */
  byAddress: { address: string; error: string | null } | null
  /** Whether it had a backoff for the other, which was reset first. */
  wasReset: boolean
  /** The destinations whose new backoff could not be undone. */
  leftBehind: string[]
}

const WAY_THERE: readonly Stage[] = ['name', 'well-known', 'srv', 'addresses', 'tls']

/** Whether the homeserver of that name answered this computer. */
const wasSeen = ({ server, endpoints }: CheckResult) =>
  endpoints.some(({ keys, software }) => (keys ? keys.serverName === server : software !== null))

/** Whether a fault stops every request, so that one which gets through disproves it. Others stop only some. */
export function stopsEverything({ stage, code }: Finding, check: CheckResult): boolean {
  return !wasSeen(check) || WAY_THERE.includes(stage) || hasTrait(code, 'stops-every-request')
}

export const errorsIn = ({ conclusive, findings }: CheckResult) =>
  conclusive ? findings.filter(({ severity }) => severity === 'error') : []

/** Whether this computer found a fault on the way in that can make a request for a profile fail. */
export const hasInboundFault = ({ check }: ObservedServer) =>
  errorsIn(check).some((error) => stopsEverything(error, check) || hasTrait(error.code, 'may-stop-queries'))

/** Whether this computer found a reason why nobody gets keys from it that are of use. */
export const hasBadKeys = ({ check }: ObservedServer) =>
  errorsIn(check).some(({ stage }) => stage === 'keys' || check.endpoints.every(({ keys }) => !keys))

/** Whether something else than the homeserver answers under its name and certificate, and would give any 404. */
export const isImpersonated = (party: ObservedServer) =>
  hasInboundFault(party) && party.check.endpoints.some(({ tls }) => tls?.isValid)

export const hasAllowList = ({ check }: ObservedServer) =>
  check.findings.some(({ code }) => code === 'federation.allow-list')

export const publicKeysOf = ({ check }: ObservedServer) =>
  check.endpoints.flatMap(({ keys }) => (keys?.serverName === check.server ? keys.keys : []))

/** The key that a homeserver signs with, where the other named it. */
export const signingKeyIdOf = ({ viewpoint: { profile } }: ObservedServer) => profile && keyIdIn(profile)

/** Whether the homeserver that was asked is not the one at its name's public address. */
export function hasOtherInstallation(party: ObservedServer): boolean {
  const [published, own, id] = [publicKeysOf(party), party.viewpoint.ownKeys, signingKeyIdOf(party)]
  if (published.length === 0) return false
  if (party.records?.isKnownInPublic === false) return true
  if (id !== null && !published.some((key) => key.id === id)) return true
  return own.length > 0 && !own.some(({ key }) => published.some((other) => other.key === key))
}

/** Whether this computer sees the server at a private address. */
export const hasPrivateAddress = ({ check }: ObservedServer) =>
  check.endpoints.some(({ address }) => isPrivateAddress(address))

/** Whether the direction that starts at this server was not tested, for the sake of its backoff. */
export const isUntested = ({ viewpoint }: ObservedServer) => viewpoint.withheld === 'all'

/** One sentence for each direction that was not tested. */
export function untestedDirections([a, b]: ObservedPair): string[] {
  const describe = (from: ObservedServer, to: ObservedServer) =>
    isUntested(from) ? [describeUntested(from.name, to.name, from.viewpoint.software)] : []
  return [...describe(a, b), ...describe(b, a)]
}
