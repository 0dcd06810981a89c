import { meansNoConnection, isLocal } from '../../../core/net/failure.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'

/** How a homeserver would fare at a destination's addresses. */
export interface AddressSelection {
  federates: boolean
  /** Those that it may end up at, however they then answer. */
  chosen: SeenEndpoint[]
  working: SeenEndpoint[]
  /** They take a connection, then fail. */
  broken: SeenEndpoint[]
  /** They take none, so a homeserver goes on to the next. */
  dead: SeenEndpoint[]
  /** A silent one that holds a homeserver up until its join times out, though another answers. */
  stall: SeenEndpoint | null
  /** Those whose faults come first: a stall that took the connection, or else the chosen, or else the foremost dead one. */
  used: SeenEndpoint[]
}

const isIpv6 = ({ address }: SeenEndpoint) => address.includes(':')

const isTriedAfter = (later: SeenEndpoint, earlier: SeenEndpoint) =>
  earlier.priority < later.priority || (earlier.target === later.target && isIpv6(earlier) && !isIpv6(later))

const triedFirst = (endpoints: SeenEndpoint[]) =>
  endpoints.filter((endpoint) => !endpoints.some((other) => isTriedAfter(endpoint, other)))

const holdsUp = (silent: SeenEndpoint, later: SeenEndpoint) =>
  silent.failure?.cause === 'connect.timeout' &&
  (silent.isConnected ? isTriedAfter(later, silent) : silent.priority < later.priority)

/** Where nothing answers, one that took the connection is where Synapse stays. Of the rest, IPv4 is what everyone has. */
function foremost(dead: SeenEndpoint[]): SeenEndpoint[] {
  const connected = dead.filter(({ isConnected }) => isConnected)
  if (connected.length > 0) return triedFirst(connected)
  return dead.toSorted((a, b) => a.priority - b.priority || Number(isIpv6(a)) - Number(isIpv6(b))).slice(0, 1)
}

/**
 * Synapse goes past an address that takes no connection, but stays with the first that does, however it then answers.
 * It tries the lowest SRV priority first, and IPv6 before IPv4. One private address makes it discard the whole host.
 * It races a host's addresses, but waits longer for a silent SRV target than a join lasts.
 */
export function selectAddresses(
  endpoints: SeenEndpoint[],
  works: (endpoint: SeenEndpoint) => boolean,
): AddressSelection {
  const tried = endpoints.filter(({ failure }) => !isLocal(failure?.cause ?? null))
  const discarded = tried.filter(({ failure }) => failure?.cause === 'address.private').map(({ target }) => target)
  const dead = tried.filter(
    ({ failure, target }) => discarded.includes(target) || (failure && meansNoConnection(failure.cause)),
  )
  const answering = tried.filter((endpoint) => !dead.includes(endpoint))
  const chosen = triedFirst(answering)
  const working = answering.filter(works)
  const reached = chosen.filter(works)
  const behind = (silent: SeenEndpoint) => (reached.length === 0 && silent.isConnected ? chosen : reached)
  const stalls = dead.filter(
    (silent) => behind(silent).length > 0 && behind(silent).every((later) => holdsUp(silent, later)),
  )
  const [stall = null] = foremost(stalls)
  const used = stall?.isConnected ? [stall] : chosen.length > 0 ? chosen : foremost(dead)
  const broken = answering.filter((endpoint) => !works(endpoint))
  return { federates: reached.length > 0 && stall === null, chosen, working, broken, dead, stall, used }
}
