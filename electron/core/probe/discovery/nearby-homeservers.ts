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

/** Where discovery leads nowhere: looks for the homeserver in the places where people put it. */
export async function findNearbyHomeservers(
  run: ProbeRun,
  wellKnown: SeenWellKnown,
  clientFile: HttpResponse | null,
): Promise<NearbyHomeserver[]> {
  const { server } = run
  const hasWebServer = wellKnown.response !== null
  const clues: [NearbyHomeserver['foundBy'], string | null][] = [
    ['broken-file', wellKnown.answer.kind === 'invalid' ? intendedDelegate(wellKnown.response) : null],
    ['own-name', hasWebServer ? placeIn(server.host) : null],
    ['base-url', clientPlaceIn(clientFile)],
    ['usual-name', wellKnown.address === null ? null : usualPlaceOf(server)],
  ]
  const sightings = await Promise.all(
    clues.map(async ([foundBy, at], index): Promise<NearbyHomeserver[]> => {
      if (at === null || clues.findIndex(([, other]) => other === at) < index) return []
      const serverName = await homeserverAt(run, at)
      return serverName === null ? [] : [{ at, serverName, foundBy: foundBy }]
    }),
  )
  return sightings.flat()
}

/** Where discovery leads to a place without a homeserver: the place nearby that has this one, if any. */
export async function findInstead(
  run: ProbeRun,
  { hosts, endpoints }: SeenDestination,
  clientFile: HttpResponse | null,
): Promise<string | null> {
  const { server } = run
  // A homeserver that is down or busy is at the right place, and is left alone.
  const isThere = endpoints.some(({ keys, exchanges }) => {
    const status = responseOf(exchanges.keys)?.status ?? 0
    return keys !== null || status === 429 || status >= 500 || (exchanges.keys !== undefined && status === 0)
  })
  if (isThere || hosts.length === 0) return null
  const tried = endpoints.map(({ target, port }) => formatHostPort({ host: target, port }))
  const otherPorts = endpoints
    .slice(0, 1)
    .flatMap(({ target }) => [443, 8448].map((port) => formatHostPort({ host: target, port })))
  const places = [...new Set([...otherPorts, clientPlaceIn(clientFile), usualPlaceOf(server), placeIn(server.host)])]
  const untried = places.filter((at) => at !== null).filter((at) => !tried.includes(at))
  const names = await Promise.all(untried.map((at) => homeserverAt(run, at, run.optionalTimeoutMs)))
  return untried[names.indexOf(server.name)] ?? null
}

/** The name of the homeserver that answers at a place, if one does. */
async function homeserverAt(run: ProbeRun, at: string, waitMs?: number): Promise<string | null> {
  const end = run.begin('elsewhere', at)
  const fetching = fetchFrom(run, `https://${at}${KEYS_PATH}`)
  const fetched = await (waitMs === undefined ? fetching : withTimeout(waitMs, fetching, null))
  // A homeserver follows no redirect to the keys.
  if (!fetched || fetched.kind === 'redirect-loop' || fetched.urls.length > 1) {
    end('absent', fetched ? 'It redirects.' : 'No answer.')
    return null
  }
  const keys = readServerKeys(fetched.kind === 'response' ? fetched : null, run.server.name)
  end(keys ? 'ok' : 'absent', keys ? `The homeserver of ${keys.serverName}` : describeHttpResult(fetched))
  return keys?.serverName ?? null
}

/** The place that the author of a broken `.well-known` file probably meant. */
export function intendedDelegate(response: Pick<HttpResponse, 'body'> | null): string | null {
  const text = response ? bodyTextOf(response).slice(0, 2048).replaceAll('\\/', '/') : ''
  const value = /(?:server|base_url)["']?\s{0,20}:\s{0,20}["']([^"'\n]{1,300})["']/.exec(text)?.[1]
  return value === undefined ? null : placeIn(value)
}

/** A name or URL as `host:port`, where no port means a web server's. */
function placeIn(text: string): string | null {
  const name = extractServerName(text.replace(/^([^/:]+(?::\d+)?)\/.*/, '$1'))
  return name && formatHostPort({ host: name.host, port: name.port ?? 443 })
}

const clientPlaceIn = (clientFile: HttpResponse | null) => placeIn(baseUrlIn(clientFile?.json))
const usualPlaceOf = ({ host }: ServerName) => (host.startsWith('matrix.') ? null : placeIn(`matrix.${host}`))
