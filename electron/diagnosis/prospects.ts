import { isDeadEnd, isLocal } from '../net/failure.ts'
import type { SeenEndpoint } from '../probe/observations.ts'

/** How a homeserver would fare at a destination's addresses. */
export interface Prospects {
  federates: boolean
  /** Those that it may end up at, however they then answer. */
  chosen: SeenEndpoint[]
  working: SeenEndpoint[]
  /** They take a connection, then fail. */
  broken: SeenEndpoint[]
  /** They take none, so a homeserver goes on to the next. */
  dead: SeenEndpoint[]
  /** A silent one that holds a homeserver up until its join times out, though another works. */
  stall: SeenEndpoint | null
}

const isIpv6 = ({ address }: SeenEndpoint) => address.includes(':')

const isTriedAfter = (later: SeenEndpoint, earlier: SeenEndpoint) =>
  earlier.priority < later.priority || (earlier.target === later.target && isIpv6(earlier) && !isIpv6(later))

const holdsUp = (silent: SeenEndpoint, later: SeenEndpoint) =>
  silent.failure?.cause === 'connect.timeout' &&
  (silent.isConnected ? isTriedAfter(later, silent) : silent.priority < later.priority)

/**
 * Synapse goes past an address that takes no connection, but stays with the first that does, however it then answers.
 * It tries the lowest SRV priority first, and IPv6 before IPv4. One private address makes it discard the whole host.
 * It races a host's addresses, but waits longer for a silent SRV target than a join lasts.
 */
export function prospectsAt(endpoints: SeenEndpoint[], works: (endpoint: SeenEndpoint) => boolean): Prospects {
  const tried = endpoints.filter(({ failure }) => !isLocal(failure?.cause ?? null))
  const discarded = tried.filter(({ failure }) => failure?.cause === 'address.private').map(({ target }) => target)
  const dead = tried.filter(
    ({ failure, target }) => discarded.includes(target) || (failure && isDeadEnd(failure.cause)),
  )
  const answering = tried.filter((endpoint) => !dead.includes(endpoint))
  const chosen = answering.filter((endpoint) => !answering.some((other) => isTriedAfter(endpoint, other)))
  const working = answering.filter(works)
  const reached = chosen.filter(works)
  const stall = dead.find((silent) => reached.length > 0 && reached.every((later) => holdsUp(silent, later))) ?? null
  const broken = answering.filter((endpoint) => !works(endpoint))
  return { federates: reached.length > 0 && stall === null, chosen, working, broken, dead, stall }
}
