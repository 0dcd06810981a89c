import type { HostPort } from '../../net/connect-to.ts'
import { failure, isDeadEnd, isLocal } from '../../net/failure.ts'
import type { Response } from '../../net/http.ts'
import type { Route } from '../../net/routes.ts'
import { fetchFollowingRedirects, type Fetched, type FetchOptions } from '../../net/web.ts'
import { AGENTS, type Agent } from '../agents.ts'
import { isTurnedAway } from '../answers.ts'
import { OUT_OF_TIME, type Inquiry } from '../inquiry.ts'
import type { Observations, SeenWellKnown } from '../observations.ts'
import { delegateOf, describeWellKnown, readWellKnown, WELL_KNOWN_MAX_BYTES, wellKnownUrl } from './well-known.ts'

const HTTPS_PORT = 443
const STATUSES: Record<string, 'ok' | 'absent' | undefined> = { delegated: 'ok', absent: 'absent' }

/** The specification's "Resolving server names", step 3: only a bare DNS name has a `.well-known`. */
const hasWebFiles = ({ server }: Inquiry) => !server.isIp && server.port === null

/** Fetches a URL, redirects and all. `routes` are the only ones tried for the server's own web site. */
export function fetchFrom(
  inquiry: Inquiry,
  url: string,
  { routes, agent = 'Fedlens', keep }: { routes?: Route[]; agent?: Agent; keep?: FetchOptions['keep'] } = {},
): Promise<Fetched> {
  // The grammar allows a few names that a URL does not, such as broken Punycode.
  if (!URL.canParse(url))
    return Promise.resolve({ ...failure('dns.not-found', 'The name cannot be part of a URL.'), urls: [] })
  const routesTo = (place: HostPort) =>
    routes && place.host === inquiry.server.host && place.port === HTTPS_PORT
      ? Promise.resolve({ kind: 'found' as const, routes })
      : inquiry.routesTo(place)
  const options = { maxBytes: WELL_KNOWN_MAX_BYTES, routesTo, keep, headers: { 'user-agent': AGENTS[agent] } }
  const late: Fetched = {
    kind: 'no-response',
    problem: 'timeout',
    detail: `did not answer ${OUT_OF_TIME}`,
    urls: [url],
  }
  return inquiry.limit(fetchFollowingRedirects(inquiry.network, url, options), late)
}

/** The server's client or support file. */
export async function fetchWebFile(inquiry: Inquiry, name: 'client' | 'support'): Promise<Response | null> {
  if (!hasWebFiles(inquiry)) return null
  const fetched = await fetchFrom(inquiry, `https://${inquiry.server.host}/.well-known/matrix/${name}`)
  if (fetched.kind !== 'response') return null
  // Caddy answers an empty 200 for any path that nothing handles: its way of saying 404.
  return fetched.status === 200 && fetched.body.length === 0 ? { ...fetched, status: 404 } : fetched
}

function sightOf(address: string | null, fetched: Fetched): SeenWellKnown {
  const redirectedTo = fetched.urls.length > 1 ? (fetched.urls.at(-1) ?? null) : null
  return {
    address,
    answer: readWellKnown(fetched),
    response: fetched.kind === 'response' ? fetched : null,
    redirectedTo,
    ...(fetched.kind === 'failed' && { failure: fetched }),
    route: fetched.route,
    dead: fetched.kind === 'failed' && redirectedTo === null && isDeadEnd(fetched.cause) ? fetched : null,
  }
}

/** One private address makes Synapse discard them all. Otherwise those that take a connection come first. */
function rankOf({ dead }: SeenWellKnown): number {
  if (!dead) return 0
  if (dead.cause === 'address.private') return -1
  return isLocal(dead.cause) ? 2 : 1
}

/** A file that delegates to the place that served it leaves its connection open for the questions. */
function keepIfDelegatedTo(inquiry: Inquiry): FetchOptions['keep'] {
  return (response, session) => {
    const delegate = delegateOf(readWellKnown({ ...response, urls: [] }))
    const isHere = delegate?.host === session.tlsName && delegate.port === session.connection.route.port
    if (isHere) inquiry.keepSpare(session)
    return isHere
  }
}

/**
 * Asks for `.well-known/matrix/server`, telling `onAnswer` of each answer as it comes. A quick inquiry takes a cached
 * answer, or asks the first address that connects. Others ask every address. The first is what a homeserver gets.
 */
export async function askWellKnown(
  inquiry: Inquiry,
  onAnswer?: (seen: SeenWellKnown) => void,
): Promise<SeenWellKnown[]> {
  if (!hasWebFiles(inquiry)) return []
  const { network, server, depth } = inquiry
  const endFirst = inquiry.begin('well-known', server.host)

  function conclude(seen: SeenWellKnown, end = endFirst, note = ''): SeenWellKnown {
    end(STATUSES[seen.answer.kind] ?? 'failed', describeWellKnown(seen.answer) + note)
    if (!seen.dead) onAnswer?.(seen)
    return seen
  }

  const cached = depth === 'quick' && network.wellKnownCache.get(server.host, network.now())
  if (cached) return [conclude(cached, endFirst, ' (cached)')]
  const found = await inquiry.routesTo({ host: server.host, port: HTTPS_PORT })
  if (found.kind === 'failed') return [conclude(sightOf(null, { ...found, urls: [] }))]

  const keep = depth === 'quick' ? keepIfDelegatedTo(inquiry) : undefined
  const groups = depth === 'quick' ? [found.routes] : found.routes.map((route) => [route])
  const seen = await Promise.all(
    groups.map(async (routes, index) => {
      const address = routes[0]?.address ?? ''
      const end = index === 0 ? endFirst : inquiry.begin('well-known', address)
      return conclude(sightOf(address, await fetchFrom(inquiry, wellKnownUrl(server.host), { routes, keep })), end)
    }),
  )
  const [first] = seen.sort((a, b) => rankOf(a) - rankOf(b))
  if (first) network.wellKnownCache.keep(server.host, first, network.now())
  return seen
}

/** Whether the web server answered, but with neither a file nor an error that our own burst may have caused. */
export function isDenied({ answer, response, dead }: SeenWellKnown): boolean {
  if (answer.kind === 'unreachable') return !dead && answer.failure.cause === 'well-known.unreachable' && !answer.hangs
  if (answer.kind === 'invalid') return answer.problem === 'html'
  return response !== null && (answer.kind === 'absent' || response.headers['cf-mitigated'] !== undefined)
}

function agentsToCompare({ depth }: Inquiry, own: SeenWellKnown): Agent[] {
  if (own.answer.kind === 'delegated') return depth === 'quick' ? [] : ['Synapse', 'Dendrite', 'Go']
  // Most servers without a file answer 404, and a sweep cannot afford to doubt them all.
  const isWorthIt = depth !== 'quick' || own.response === null || isTurnedAway(own.response)
  return isDenied(own) && isWorthIt ? ['Synapse', 'browser'] : []
}

/** Asks for the file again as other programs, where a filter on the User-Agent could make a difference. */
export async function askAsOthers(inquiry: Inquiry, own: SeenWellKnown): Promise<Observations['wellKnownByAgent']> {
  const agents = agentsToCompare(inquiry, own)
  if (agents.length === 0) return {}
  const { host } = inquiry.server
  const found = await inquiry.routesTo({ host, port: HTTPS_PORT })
  const isSameAddress = ({ address }: Route) => inquiry.depth === 'quick' || address === own.address
  const routes = found.kind === 'found' ? found.routes.filter(isSameAddress) : undefined

  const byAgent: Observations['wellKnownByAgent'] = { Fedlens: own }
  await Promise.all(
    agents.map(async (agent) => {
      const fetched = await inquiry.optional(fetchFrom(inquiry, wellKnownUrl(host), { routes, agent }))
      if (fetched) byAgent[agent] = sightOf(own.address, fetched)
    }),
  )
  return byAgent
}
