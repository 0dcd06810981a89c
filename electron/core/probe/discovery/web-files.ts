import type { HostPort } from '../../net/connect-to.ts'
import { failure, meansNoConnection, isLocal } from '../../net/failure.ts'
import { fetchFollowingRedirects, type FetchResult, type FetchOptions } from '../../net/fetch.ts'
import type { HttpResponse } from '../../net/http.ts'
import type { ConnectRoute } from '../../net/routes.ts'
import { USER_AGENTS, type UserAgentName } from '../federation-request.ts'
import type { Observations } from '../observations.ts'
import { OUT_OF_TIME, type ProbeRun } from '../probe-run.ts'
import { isUserAgentRefusal } from '../responses.ts'
import {
  delegateOf,
  describeWellKnown,
  readWellKnown,
  WELL_KNOWN_MAX_BYTES,
  wellKnownUrl,
  type SeenWellKnown,
} from './well-known.ts'

const HTTPS_PORT = 443
const STATUSES: Record<string, 'ok' | 'absent' | undefined> = { delegated: 'ok', absent: 'absent' }

/** The specification's "Resolving server names", step 3: only a bare DNS name has a `.well-known`. */
const hasWebFiles = ({ server }: ProbeRun) => !server.isIp && server.port === null

/**
 * Fetches `.well-known/matrix/server`, and calls `onAnswer` with each result. A quick probe uses the cache or the first
 * address that connects. A deeper one tries every address. The first result is the one that a homeserver gets.
 */
export async function fetchWellKnown(
  run: ProbeRun,
  onAnswer?: (seen: SeenWellKnown) => void,
): Promise<SeenWellKnown[]> {
  if (!hasWebFiles(run)) return []
  const { network, server, depth } = run
  const endFirst = run.begin('well-known', server.host)

  function finish(seen: SeenWellKnown, end = endFirst, note = ''): SeenWellKnown {
    end(STATUSES[seen.answer.kind] ?? 'failed', describeWellKnown(seen.answer) + note)
    if (!seen.connectFailure) onAnswer?.(seen)
    return seen
  }

  const cached = depth === 'quick' && network.wellKnownCache.get(server.host, network.now())
  if (cached) return [finish(cached, endFirst, ' (cached)')]
  const found = await run.routesTo({ host: server.host, port: HTTPS_PORT })
  if (found.kind === 'failed') return [finish(toSeenWellKnown(null, { ...found, urls: [] }))]

  const keep = depth === 'quick' ? keepIfDelegatedTo(run) : undefined
  const groups = depth === 'quick' ? [found.routes] : found.routes.map((route) => [route])
  const seen = await Promise.all(
    groups.map(async (routes, index) => {
      const address = routes[0]?.address ?? ''
      const end = index === 0 ? endFirst : run.begin('well-known', address)
      return finish(toSeenWellKnown(address, await fetchFrom(run, wellKnownUrl(server.host), { routes, keep })), end)
    }),
  )
  const [first] = seen.sort((a, b) => rankOf(a) - rankOf(b))
  if (first) network.wellKnownCache.keep(server.host, first, network.now())
  return seen
}

/** If the file delegates to the host and port that served it, the connection is kept for the probe requests. */
function keepIfDelegatedTo(run: ProbeRun): FetchOptions['keep'] {
  return (response, session) => {
    const delegate = delegateOf(readWellKnown({ ...response, urls: [] }))
    const isHere = delegate?.host === session.tlsName && delegate.port === session.connection.route.port
    if (isHere) run.keepSpare(session)
    return isHere
  }
}

function toSeenWellKnown(address: string | null, fetched: FetchResult): SeenWellKnown {
  const redirectedTo = fetched.urls.length > 1 ? (fetched.urls.at(-1) ?? null) : null
  return {
    address,
    answer: readWellKnown(fetched),
    response: fetched.kind === 'response' ? fetched : null,
    redirectedTo,
    ...(fetched.kind === 'failed' && { failure: fetched }),
    route: fetched.route,
    connectFailure:
      fetched.kind === 'failed' && redirectedTo === null && meansNoConnection(fetched.cause) ? fetched : null,
  }
}

/** One private address makes Synapse discard them all. Otherwise those that take a connection come first. */
function rankOf({ connectFailure }: SeenWellKnown): number {
  if (!connectFailure) return 0
  if (connectFailure.cause === 'address.private') return -1
  return isLocal(connectFailure.cause) ? 2 : 1
}

/** Fetches the file again with other User-Agents, if a filter on that header could change the result. */
export async function fetchWellKnownAsOtherAgents(
  run: ProbeRun,
  own: SeenWellKnown,
): Promise<Observations['wellKnownByAgent']> {
  const agents = agentsToCompare(run, own)
  if (agents.length === 0) return {}
  const { host } = run.server
  const found = await run.routesTo({ host, port: HTTPS_PORT })
  const isSameAddress = ({ address }: ConnectRoute) => run.depth === 'quick' || address === own.address
  const routes = found.kind === 'found' ? found.routes.filter(isSameAddress) : undefined

  const byAgent: Observations['wellKnownByAgent'] = { Fedlens: own }
  await Promise.all(
    agents.map(async (agent) => {
      const fetched = await run.optional(fetchFrom(run, wellKnownUrl(host), { routes, agent }))
      if (fetched) byAgent[agent] = toSeenWellKnown(own.address, fetched)
    }),
  )
  return byAgent
}

function agentsToCompare({ depth }: ProbeRun, own: SeenWellKnown): UserAgentName[] {
  if (own.answer.kind === 'delegated') return depth === 'quick' ? [] : ['Synapse', 'Dendrite', 'Go']
  // Most servers without a file answer 404, and a sweep cannot afford to retry them all.
  const isWorthIt = depth !== 'quick' || own.response === null || isUserAgentRefusal(own.response)
  return isDenied(own) && isWorthIt ? ['Synapse', 'browser'] : []
}

/** Whether the web server answered, but with neither a file nor an error that our own burst may have caused. */
export function isDenied({ answer, response, connectFailure }: SeenWellKnown): boolean {
  if (answer.kind === 'unreachable')
    return !connectFailure && answer.failure.cause === 'well-known.unreachable' && !answer.hangs
  if (answer.kind === 'invalid') return answer.problem === 'html'
  return response !== null && (answer.kind === 'absent' || response.headers['cf-mitigated'] !== undefined)
}

/** The server's client or support file. */
export async function fetchWebFile(run: ProbeRun, name: 'client' | 'support'): Promise<HttpResponse | null> {
  if (!hasWebFiles(run)) return null
  const fetched = await fetchFrom(run, `https://${run.server.host}/.well-known/matrix/${name}`)
  if (fetched.kind !== 'response') return null
  // Caddy answers an empty 200 for any path that nothing handles: its way of saying 404.
  return fetched.status === 200 && fetched.body.length === 0 ? { ...fetched, status: 404 } : fetched
}

/** Fetches a URL and follows redirects. For the server's own website, only `routes` are tried. */
export function fetchFrom(
  run: ProbeRun,
  url: string,
  {
    routes,
    agent = 'Fedlens',
    keep,
  }: { routes?: ConnectRoute[]; agent?: UserAgentName; keep?: FetchOptions['keep'] } = {},
): Promise<FetchResult> {
  // The grammar allows a few names that a URL does not, such as broken Punycode.
  if (!URL.canParse(url))
    return Promise.resolve({ ...failure('dns.not-found', 'The name cannot be part of a URL.'), urls: [] })
  const routesTo = (hostPort: HostPort) =>
    routes && hostPort.host === run.server.host && hostPort.port === HTTPS_PORT
      ? Promise.resolve({ kind: 'found' as const, routes })
      : run.routesTo(hostPort)
  const options = { maxBytes: WELL_KNOWN_MAX_BYTES, routesTo, keep, headers: { 'user-agent': USER_AGENTS[agent] } }
  const late: FetchResult = {
    kind: 'no-response',
    problem: 'timeout',
    detail: `did not answer ${OUT_OF_TIME}`,
    urls: [url],
  }
  return run.withDeadline(fetchFollowingRedirects(run.network, url, options), late)
}
