import type { HostPort } from '../../net/connect-to.ts'
import { wellKnownFailure } from '../discovery.ts'
import { failure } from '../../net/failure.ts'
import type { Response } from '../../net/http.ts'
import { findRoutes, type Route } from '../../net/routes.ts'
import { fetchFollowingRedirects, type Fetched } from '../../net/web.ts'
import { readWellKnown, WELL_KNOWN_MAX_BYTES, wellKnownUrl, type WellKnown } from '../well-known.ts'
import { OUT_OF_TIME, type Branch } from './branch.ts'
import { isDeadEnd, type SeenWellKnown } from './observations.ts'

const HTTPS_PORT = 443

/** Caddy answers an empty 200 for any path that nothing handles: its way of saying 404. */
const isBlank = (fetched: Fetched) => fetched.kind === 'response' && fetched.status === 200 && fetched.body.length === 0

export function describeWellKnown(answer: WellKnown): string {
  if (answer.kind === 'delegated') return answer.to.name
  return answer.kind === 'absent' ? answer.detail : wellKnownFailure(answer).detail
}

/** Fetches a URL, redirects and all. Where it is on `pinned.host`, only `pinned.routes` are tried. */
export function fetchFrom(branch: Branch, url: string, pinned?: { host: string; routes: Route[] }): Promise<Fetched> {
  const { network } = branch
  if (!URL.canParse(url))
    return Promise.resolve({ ...failure('dns.not-found', 'The name cannot be part of a URL.'), urls: [] })
  const routesTo = (place: HostPort) =>
    place.host === pinned?.host && place.port === HTTPS_PORT
      ? Promise.resolve({ kind: 'found' as const, routes: pinned.routes })
      : findRoutes(network, place)
  const late: Fetched = {
    kind: 'no-response',
    problem: 'timeout',
    detail: `did not answer ${OUT_OF_TIME}`,
    urls: [url],
  }
  return branch.limit(fetchFollowingRedirects(network, url, { maxBytes: WELL_KNOWN_MAX_BYTES, routesTo }), late)
}

export async function fetchResponse(branch: Branch, url: string): Promise<Response | null> {
  const fetched = await fetchFrom(branch, url)
  return fetched.kind === 'response' ? { ...fetched, status: isBlank(fetched) ? 404 : fetched.status } : null
}

/**
 * Asks every address of a name for `.well-known/matrix/server`, telling `onAnswer` of each as it comes.
 * Those that take a connection come first, in the order that a homeserver tries them.
 */
export async function askEveryAddress(
  branch: Branch,
  host: string,
  onAnswer: (answer: WellKnown) => void,
): Promise<SeenWellKnown[]> {
  const endLookup = branch.begin('well-known', host)

  function conclude(address: string | null, fetched: Fetched, end: typeof endLookup): SeenWellKnown {
    const answer = readWellKnown(fetched)
    end(answer.kind === 'delegated' ? 'ok' : answer.kind === 'absent' ? 'absent' : 'failed', describeWellKnown(answer))
    const dead = fetched.kind === 'failed' && fetched.urls.length <= 1 && isDeadEnd(fetched.cause) ? fetched : null
    if (!dead) onAnswer(answer)
    return { address, answer, response: fetched.kind === 'response' ? fetched : null, dead }
  }

  const found = await branch.routesTo({ host, port: HTTPS_PORT })
  if (found.kind === 'failed') return [conclude(null, { ...found, urls: [] }, endLookup)]
  const seen = await Promise.all(
    found.routes.map(async (route, index) => {
      const end = index === 0 ? endLookup : branch.begin('well-known', route.address)
      return conclude(route.address, await fetchFrom(branch, wellKnownUrl(host), { host, routes: [route] }), end)
    }),
  )
  // One private address makes Synapse discard them all.
  const rank = ({ dead }: SeenWellKnown) =>
    !dead ? 0 : dead.cause === 'address.private' ? -1 : dead.cause.startsWith('local.') ? 2 : 1
  return seen.sort((a, b) => rank(a) - rank(b))
}
