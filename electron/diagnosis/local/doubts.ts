import { failure, isLocal, type Failure } from '../../net/failure.ts'
import type { Place } from '../../net/traffic.ts'
import { responseOf } from '../../probe/heard.ts'
import type { Observations, SeenEndpoint, SeenWellKnown } from '../../probe/observations.ts'
import { skewOf } from '../../probe/summons.ts'
import type { Diagnosis } from '../diagnose.ts'
import { wayTo, type Way } from './ways.ts'

/** How a failure looks from here, whatever lies behind it. */
export type Symptom = 'silence' | 'refusal' | 'not-tls' | 'certificate' | 'dates' | 'no-name' | 'dns' | 'private'

/** One thing that went wrong, and that trouble on this computer could explain. */
export interface Doubt {
  way: Way
  symptom: Symptom
  failure: Failure
  /** The name that was looked up. */
  name: string
  /** Null for a lookup. */
  place: Place | null
  /** Nothing at the address has shown that it is the server's. */
  isAddressInDoubt: boolean
  /** How far the server's clock is ahead of this computer's, where it said. */
  skewMs: number | null
  /** By this computer's clock. */
  seenAt: number
}

type Noted = Omit<Doubt, 'seenAt'>

const SYMPTOMS: Partial<Record<Failure['cause'], Symptom>> = {
  'connect.timeout': 'silence',
  'local.offline': 'silence',
  'local.no-ipv6': 'silence',
  'well-known.unreachable': 'silence',
  'connect.refused': 'refusal',
  'local.port-blocked': 'refusal',
  'local.proxy': 'refusal',
  'tls.not-tls': 'not-tls',
  'tls.handshake': 'not-tls',
  'tls.expired': 'dates',
  'tls.not-yet-valid': 'dates',
  'keys.expired': 'dates',
  'dns.not-found': 'no-name',
  'dns.failure': 'dns',
  'srv.lookup-failed': 'dns',
  'local.dns': 'dns',
  'address.private': 'private',
}

/** Null for a failure that can only be the server's. */
export function symptomOf({ cause, ending, shown }: Failure): Symptom | null {
  if (ending === 'wants-certificate') return null
  if (ending === 'hung-up') return 'refusal'
  return SYMPTOMS[cause] ?? (shown ? 'certificate' : null)
}

function doubt(
  why: Failure | null | undefined,
  name: string,
  place: Place | null,
  skewMs: number | null = null,
): Noted[] {
  const symptom = why && symptomOf(why)
  // What an address could not be tried for is its own finding.
  if (!why || !symptom || (isLocal(why.cause) && why.cause !== 'local.offline')) return []
  const way = place && symptom !== 'private' ? wayTo(place) : 'names'
  return [
    { way, symptom, failure: why, name, place, isAddressInDoubt: place !== null && place.address !== name, skewMs },
  ]
}

function ofWellKnown(web: SeenWellKnown, host: string): Noted[] {
  const why = web.failure ?? (web.answer.kind === 'unreachable' ? web.answer.failure : null)
  const name = web.redirectedTo && URL.canParse(web.redirectedTo) ? new URL(web.redirectedTo).hostname : host
  if (why?.cause.startsWith('dns.') || web.address === null) return doubt(why, name, null)
  const { address, port } = web.route ?? { address: web.address, port: 443 }
  return doubt(why, name, { host: name, address, port, tlsName: name })
}

function ofEndpoint(
  { target, address, port, tlsName, failure: why, asked }: SeenEndpoint,
  hasOldKeys: boolean,
): Noted[] {
  const place = { host: target, address, port, tlsName }
  const exchanges = Object.values(asked)
  const skews = exchanges.flatMap((exchange) => {
    const response = responseOf(exchange)
    return (response && skewOf(response, exchange.finishedAt)) ?? []
  })
  const skewMs = skews.at(-1) ?? null
  const lost = exchanges.map(({ answer }) => answer).find(({ kind }) => kind !== 'response')
  const unanswered = lost?.kind === 'no-response' ? failure('connect.timeout', `${target} ${lost.detail}.`) : null
  return [
    ...doubt(why ?? (lost?.kind === 'failed' ? lost : null), target, place, skewMs),
    ...(why ? [] : doubt(unanswered, target, place)),
    ...(hasOldKeys ? doubt(failure('keys.expired', ''), target, place, skewMs) : []),
  ]
}

/** Findings that may come of a `.well-known` or SRV answer that was lost, even where the homeserver was found. */
const ABOUT_DISCOVERY = /^(well-known|dns|srv|connect|address|local)\./

/** Everything behind an examination's errors and warnings that this computer's own network could have caused. */
export function doubtsIn(seen: Observations, { found }: Diagnosis): Doubt[] {
  const codes = found.filter(({ finding }) => finding.severity !== 'info').map(({ finding }) => finding.code)
  if (codes.length === 0) return []
  const { server, wellKnown, destination } = seen
  const { endpoints, hosts, srv } = destination
  const isFound = endpoints.some(({ keys }) => keys?.serverName.toLowerCase() === server.name.toLowerCase())
  const web = isFound && !codes.some((code) => ABOUT_DISCOVERY.test(code)) ? [] : wellKnown
  const proven = new Set([
    ...wellKnown.filter(({ response }) => response).map(({ address }) => address),
    ...endpoints.filter(({ certificate }) => certificate).map(({ address }) => address),
  ])
  const unresolved = ['localhost', ...seen.fromHostsFile]
  const doubts = [
    ...endpoints.flatMap((endpoint) => ofEndpoint(endpoint, codes.includes('keys.expired'))),
    ...hosts.flatMap((host) => doubt(host.failure, host.name, null)),
    ...web.flatMap((each) => ofWellKnown(each, server.host)),
    ...doubt(srv?.failure, srv?.name ?? '', null),
  ]
  const keyOf = ({ symptom, name, place }: Noted) => `${symptom} ${name} ${place?.address ?? ''} ${place?.port ?? ''}`
  return [...new Map(doubts.map((each) => [keyOf(each), each])).values()].map((each) => ({
    ...each,
    isAddressInDoubt:
      each.isAddressInDoubt && !unresolved.includes(each.name) && !proven.has(each.place?.address ?? null),
    seenAt: seen.finishedAt,
  }))
}
