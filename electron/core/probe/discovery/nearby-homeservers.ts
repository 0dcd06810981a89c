import { extractServerName, type ServerName } from '../../../../shared/basics/server-name.ts'
import { formatHostPort } from '../../net/connect-to.ts'
import type { HttpResponse } from '../../net/http.ts'
import { withTimeout } from '../../net/timeout.ts'
import { responseOf } from '../endpoint-responses.ts'
import type { NearbyHomeserver, SeenDestination } from '../observations.ts'
import type { ProbeRun } from '../probe-run.ts'
import { baseUrlIn, describeHttpResult, bodyTextOf } from '../responses.ts'
import { KEYS_PATH, readServerKeys } from '../server-keys.ts'
import { fetchFrom } from './web-files.ts'
import type { SeenWellKnown } from './well-known.ts'

/** If discovery finds nothing to connect to, looks for a homeserver where admins usually put it. */
export async function findNearbyHomeservers(
  run: ProbeRun,
  wellKnown: SeenWellKnown,
  clientFile: HttpResponse | null,
): Promise<NearbyHomeserver[]> {
  const { server } = run
  const hasWebServer = wellKnown.response !== null
  const candidates: [NearbyHomeserver['foundBy'], string | null][] = [
    ['broken-file', wellKnown.answer.kind === 'invalid' ? intendedDelegate(wellKnown.response) : null],
    ['own-name', hasWebServer ? hostPortIn(server.host) : null],
    ['base-url', clientHostPortIn(clientFile)],
    ['usual-name', wellKnown.address === null ? null : matrixSubdomainOf(server)],
  ]
  const found = await Promise.all(
    candidates.map(async ([foundBy, at], index): Promise<NearbyHomeserver[]> => {
      if (at === null || candidates.findIndex(([, other]) => other === at) < index) return []
      const serverName = await homeserverAt(run, at)
      return serverName === null ? [] : [{ at, serverName, foundBy }]
    }),
  )
  return found.flat()
}

/** If discovery leads to an endpoint with no homeserver, finds a nearby `host:port` that serves this one. */
export async function findInstead(
  run: ProbeRun,
  { hosts, endpoints }: SeenDestination,
  clientFile: HttpResponse | null,
): Promise<string | null> {
  const { server } = run
  // A homeserver that is down or busy is in the right place, so there is nothing to search for.
  const isThere = endpoints.some(({ keys, exchanges }) => {
    const status = responseOf(exchanges.keys)?.status ?? 0
    return keys !== null || status === 429 || status >= 500 || (exchanges.keys !== undefined && status === 0)
  })
  if (isThere || hosts.length === 0) return null
  const tried = endpoints.map(({ target, port }) => formatHostPort({ host: target, port }))
  const otherPorts = endpoints
    .slice(0, 1)
    .flatMap(({ target }) => [443, 8448].map((port) => formatHostPort({ host: target, port })))
  const candidates = [
    ...new Set([...otherPorts, clientHostPortIn(clientFile), matrixSubdomainOf(server), hostPortIn(server.host)]),
  ]
  const untried = candidates.filter((at) => at !== null).filter((at) => !tried.includes(at))
  const names = await Promise.all(untried.map((at) => homeserverAt(run, at, run.optionalTimeoutMs)))
  return untried[names.indexOf(server.name)] ?? null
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
