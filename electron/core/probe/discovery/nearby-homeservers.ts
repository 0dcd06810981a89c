import { extractServerName, type ServerName } from '../../../../shared/basics/server-name.ts'
import { formatHostPort } from '../../net/connect-to.ts'
import { meansNoConnection } from '../../net/failure.ts'
import type { HttpResponse } from '../../net/http.ts'
import { withTimeout } from '../../net/timeout.ts'
import {
  hasNoListener,
  hasNoSite,
  mayHaveHomeserver,
  ownNearbyHomeserver,
  type NearbyHomeserver,
  type NearbySearch,
  type Observations,
  type SeenDestination,
} from '../observations.ts'
import type { ProbeRun } from '../probe-run.ts'
import { baseUrlIn, describeHttpResult, bodyTextOf } from '../responses.ts'
import { KEYS_PATH, readServerKeys } from '../server-keys.ts'
import { fetchFrom } from './web-files.ts'

type Candidate = [foundBy: NearbyHomeserver['foundBy'], at: string | null]

/** Where discovery finds no homeserver, looks for it in the places where people put it. */
export async function searchNearby(
  run: ProbeRun,
  { wellKnown: [first], destination }: Pick<Observations, 'wellKnown' | 'destination'>,
  clientFile: () => Promise<HttpResponse | null>,
): Promise<NearbySearch> {
  const { server } = run
  const { endpoints, isDelegated, srv } = destination
  const isFound = endpoints.some(({ keys, failure }) => keys && failure?.cause !== 'tls.wrong-name')
  if (!first || run.depth === 'quick' || isFound) return { nearbyHomeservers: [], foundInstead: null }
  const file = first.connectFailure ? null : await run.optional(clientFile())
  const hasBrokenFile = first.answer.kind === 'invalid' && endpoints.every(({ via }) => via === 'default-port')
  const needsFile = !isDelegated && !srv?.failure && (hasBrokenFile || hasNoSite(destination))
  const hasNoAddress = first.address === null && first.answer.kind === 'absent'
  if (!needsFile || hasNoAddress)
    return { nearbyHomeservers: [], foundInstead: await findInstead(run, destination, file) }

  const candidates: Candidate[] = [
    ['broken-file', first.answer.kind === 'invalid' ? intendedDelegate(first.response) : null],
    ['own-name', first.response ? hostPortIn(server.host) : null],
    ['base-url', clientHostPortIn(file)],
    ['usual-name', first.address === null ? null : matrixSubdomainOf(server)],
  ]
  // If port 443 of the name serves the homeserver, a TLS fault on its port 8448 is simply that.
  const hasTlsFault = !hasBrokenFile && endpoints.some(({ failure }) => failure && !meansNoConnection(failure.cause))
  const elsewhere = candidates.filter(([, at]) => !hasTlsFault || at !== hostPortIn(server.host))
  const isListening = !hasNoListener(destination)
  const waitMs = isListening && !hasBrokenFile ? run.optionalTimeoutMs : undefined
  const nearbyHomeservers = await searchAt(run, elsewhere, destination, waitMs)
  const foundInstead = isListening ? ownNearbyHomeserver({ server, nearbyHomeservers })?.at : null
  return { nearbyHomeservers, foundInstead: foundInstead ?? null }
}

/** If discovery leads to an endpoint with no homeserver, finds a nearby `host:port` that serves this one. */
async function findInstead(
  run: ProbeRun,
  destination: SeenDestination,
  clientFile: HttpResponse | null,
): Promise<string | null> {
  const { server } = run
  const { hosts, endpoints } = destination
  if (endpoints.some(mayHaveHomeserver) || hosts.length === 0) return null
  const otherPorts = endpoints
    .slice(0, 1)
    .flatMap(({ target }) => [443, 8448].map((port): Candidate => ['own-name', formatHostPort({ host: target, port })]))
  const candidates: Candidate[] = [
    ...otherPorts,
    ['base-url', clientHostPortIn(clientFile)],
    ['usual-name', matrixSubdomainOf(server)],
    ['own-name', hostPortIn(server.host)],
  ]
  const nearbyHomeservers = await searchAt(run, candidates, destination, run.optionalTimeoutMs)
  return ownNearbyHomeserver({ server, nearbyHomeservers })?.at ?? null
}

/**
 * Asks each place that discovery did not try. If none has this homeserver, asks port 8448 of the same hosts, where
 * matrix-docker-ansible-deploy puts it. That port comes second because it is often filtered, which costs a wait.
 */
async function searchAt(
  run: ProbeRun,
  candidates: Candidate[],
  { endpoints }: SeenDestination,
  waitMs: number | undefined,
): Promise<NearbyHomeserver[]> {
  const tried = new Set(endpoints.map(({ target, port }) => formatHostPort({ host: target, port })))
  async function ask([foundBy, at]: Candidate, withinMs: number | undefined): Promise<NearbyHomeserver[]> {
    if (at === null || tried.has(at)) return []
    tried.add(at)
    const serverName = await homeserverAt(run, at, withinMs)
    return serverName === null ? [] : [{ at, serverName, foundBy }]
  }

  const nearbyHomeservers = (await Promise.all(candidates.map((each) => ask(each, waitMs)))).flat()
  if (ownNearbyHomeserver({ server: run.server, nearbyHomeservers })) return nearbyHomeservers
  const onDefaultPort = candidates
    .filter(([foundBy]) => foundBy !== 'own-name')
    .map(([foundBy, at]) => ask([foundBy, at?.replace(/:443$/, ':8448') ?? null], run.optionalTimeoutMs))
  return [...nearbyHomeservers, ...(await Promise.all(onDefaultPort)).flat()]
}

/** The name of the homeserver at a `host:port`, if one answers there. */
async function homeserverAt(run: ProbeRun, at: string, waitMs?: number): Promise<string | null> {
  const end = run.begin('elsewhere', at)
  const fetching = fetchFrom(run, `https://${at}${KEYS_PATH}`)
  const fetched = await (waitMs === undefined ? fetching : withTimeout(waitMs, fetching, null))
  // A homeserver follows no redirect to the keys.
  if (!fetched || fetched.kind === 'redirect-loop' || fetched.urls.length > 1) {
    end('absent', fetched ? 'The server redirects the request.' : 'No answer.')
    return null
  }
  const keys = readServerKeys(fetched.kind === 'response' ? fetched : null, run.server.name)
  end(keys ? 'ok' : 'absent', keys ? `The homeserver of ${keys.serverName}` : describeHttpResult(fetched))
  return keys?.serverName ?? null
}

/** The `host:port` that the author of a broken `.well-known` file probably meant. */
export function intendedDelegate(response: Pick<HttpResponse, 'body'> | null): string | null {
  const text = response ? bodyTextOf(response).slice(0, 2048).replaceAll('\\/', '/') : ''
  const value = /(?:server|base_url)["']?\s{0,20}:\s{0,20}["']([^"'\n]{1,300})["']/.exec(text)?.[1]
  return value === undefined ? null : hostPortIn(value)
}

/** A name or URL as `host:port`. The default port is 443. */
function hostPortIn(text: string): string | null {
  const name = extractServerName(text.replace(/^([^/:]+(?::\d+)?)\/.*/, '$1'))
  return name && formatHostPort({ host: name.host, port: name.port ?? 443 })
}

const clientHostPortIn = (clientFile: HttpResponse | null) => hostPortIn(baseUrlIn(clientFile?.json))
const matrixSubdomainOf = ({ host }: ServerName) => (host.startsWith('matrix.') ? null : hostPortIn(`matrix.${host}`))
