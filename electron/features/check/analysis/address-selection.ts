import { isLocal, meansNoConnection } from '../../../core/net/failure.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'

/** Which of a destination's addresses Synapse would use, and whether they work. */
export interface AddressSelection {
  federates: boolean
  /** The addresses that Synapse may connect to, whatever they then answer. */
  chosen: SeenEndpoint[]
  working: SeenEndpoint[]
  /** These accept a connection, then fail. */
  broken: SeenEndpoint[]
  /** These accept no connection, so Synapse tries the next. */
  dead: SeenEndpoint[]
  /** An address that never answers, and delays Synapse until a join times out, although a later address answers. */
  stall: SeenEndpoint | null
  /** The addresses whose faults are listed first: a `stall` that accepted the connection, or `chosen`, or one of `dead`. */
  used: SeenEndpoint[]
}

export const isIpv6 = ({ address }: SeenEndpoint) => address.includes(':')

const isTriedAfter = (later: SeenEndpoint, earlier: SeenEndpoint) =>
  earlier.priority < later.priority || (earlier.target === later.target && isIpv6(earlier) && !isIpv6(later))

const triedFirst = (endpoints: SeenEndpoint[]) =>
  endpoints.filter((endpoint) => !endpoints.some((other) => isTriedAfter(endpoint, other)))

const delays = (silent: SeenEndpoint, later: SeenEndpoint) =>
  silent.failure?.cause === 'connect.timeout' &&
  (silent.isConnected ? isTriedAfter(later, silent) : silent.priority < later.priority)

/** Synapse stays at an address that accepted the connection. Otherwise IPv4 matters most, because every server has it. */
function mostRelevant(dead: SeenEndpoint[]): SeenEndpoint[] {
  const connected = dead.filter(({ isConnected }) => isConnected)
  if (connected.length > 0) return triedFirst(connected)
  return dead.toSorted((a, b) => a.priority - b.priority || Number(isIpv6(a)) - Number(isIpv6(b))).slice(0, 1)
}

/**
 * Synapse skips an address that accepts no connection, and uses the first that does, whatever it then answers.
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
    (silent) => behind(silent).length > 0 && behind(silent).every((later) => delays(silent, later)),
  )
  const [stall = null] = mostRelevant(stalls)
  const used = stall?.isConnected ? [stall] : chosen.length > 0 ? chosen : mostRelevant(dead)
  const broken = answering.filter((endpoint) => !works(endpoint))
  return { federates: reached.length > 0 && stall === null, chosen, working, broken, dead, stall, used }
}
