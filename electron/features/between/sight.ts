import type { CheckReport } from '../../../shared/check/report.ts'
import { hasTrait, type Stage } from '../../../shared/findings/codes.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { keyIdIn } from '../../core/homeserver-api/viewpoint/hearing.ts'
import { isPrivateAddress } from '../../core/net/private-address.ts'
import type { Party } from './observe/observations.ts'

const WAY_THERE: readonly Stage[] = ['name', 'well-known', 'srv', 'addresses', 'tls']

/** Whether the homeserver of that name answered this computer. */
const wasSeen = ({ server, endpoints }: CheckReport) =>
  endpoints.some(({ keys, software }) => (keys ? keys.serverName === server : software !== null))

/** Whether a fault stops every request, so that one which gets through disproves it. Others stop only some. */
export function stopsEverything({ stage, code }: Finding, check: CheckReport): boolean {
  return !wasSeen(check) || WAY_THERE.includes(stage) || hasTrait(code, 'stops-every-request')
}

export const errorsIn = ({ conclusive, findings }: CheckReport) =>
  conclusive ? findings.filter(({ severity }) => severity === 'error') : []

/** Whether this computer found a fault on the way in that can make a request for a profile fail. */
export const isShut = ({ check }: Party) =>
  errorsIn(check).some((error) => stopsEverything(error, check) || hasTrait(error.code, 'may-stop-queries'))

/** Whether this computer found a reason why nobody gets keys from it that are of use. */
export const hasBadKeys = ({ check }: Party) =>
  errorsIn(check).some(({ stage }) => stage === 'keys' || check.endpoints.every(({ keys }) => !keys))

/** Whether something else than the homeserver answers under its name and certificate, and would give any 404. */
export const isImpersonated = (party: Party) => isShut(party) && party.check.endpoints.some(({ tls }) => tls?.isValid)

export const hasAllowList = ({ check }: Party) => check.findings.some(({ code }) => code === 'federation.allow-list')

export const publicKeysOf = ({ check }: Party) =>
  check.endpoints.flatMap(({ keys }) => (keys?.serverName === check.server ? keys.keys : []))

/** The key that a homeserver signs with, where the other named it. */
export const signingKeyIdOf = ({ testimony: { profile } }: Party) => profile && keyIdIn(profile)

/** Whether the homeserver that was asked is not the one at its name's public address. */
export function hasOtherInstallation(party: Party): boolean {
  const [published, own, id] = [publicKeysOf(party), party.testimony.ownKeys, signingKeyIdOf(party)]
  if (published.length === 0) return false
  if (party.records?.isKnownInPublic === false) return true
  if (id !== null && !published.some((key) => key.id === id)) return true
  return own.length > 0 && !own.some(({ key }) => published.some((other) => other.key === key))
}

/** Whether this computer sees the server at a private address. */
export const isInside = ({ check }: Party) => check.endpoints.some(({ address }) => isPrivateAddress(address))
