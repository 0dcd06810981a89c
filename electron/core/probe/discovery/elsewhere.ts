import { understandServerName, type ServerName } from '../../../../shared/basics/server-name.ts'
import { formatHostPort } from '../../net/connect-to.ts'
import { within } from '../../net/deadline.ts'
import type { Response } from '../../net/http.ts'
import { baseUrlIn, describeAnswer, textOf } from '../answers.ts'
import { responseOf } from '../heard.ts'
import type { Inquiry } from '../inquiry.ts'
import type { Destination, SeenWellKnown, Sighting } from '../observations.ts'
import { KEYS_PATH, readServerKeys } from '../server-keys.ts'
import { fetchFrom } from './web-files.ts'

/** A name or URL as `host:port`, where no port means a web server's. */
function placeIn(text: string): string | null {
  const name = understandServerName(text.replace(/^([^/:]+(?::\d+)?)\/.*/, '$1'))
  return name && formatHostPort({ host: name.host, port: name.port ?? 443 })
}

/** The place that the author of a broken `.well-known` file probably meant. */
export function intendedPlace(response: Pick<Response, 'body'> | null): string | null {
  const text = response ? textOf(response).slice(0, 2048).replaceAll('\\/', '/') : ''
  const value = /(?:server|base_url)["']?\s{0,20}:\s{0,20}["']([^"'\n]{1,300})["']/.exec(text)?.[1]
  return value === undefined ? null : placeIn(value)
}

const clientPlaceIn = (clientFile: Response | null) => placeIn(baseUrlIn(clientFile?.json))
const usualPlaceOf = ({ host }: ServerName) => (host.startsWith('matrix.') ? null : placeIn(`matrix.${host}`))

/** The name of the homeserver that answers at a place, if one does. */
async function homeserverAt(inquiry: Inquiry, at: string, waitMs?: number): Promise<string | null> {
  const end = inquiry.begin('elsewhere', at)
  const fetching = fetchFrom(inquiry, `https://${at}${KEYS_PATH}`)
  const fetched = await (waitMs === undefined ? fetching : within(waitMs, fetching, null))
  // A homeserver follows no redirect to the keys.
  if (!fetched || fetched.kind === 'redirect-loop' || fetched.urls.length > 1) {
    end('absent', fetched ? 'It redirects.' : 'No answer.')
    return null
  }
  const keys = readServerKeys(fetched.kind === 'response' ? fetched : null, inquiry.server.name)
  end(keys ? 'ok' : 'absent', keys ? `The homeserver of ${keys.serverName}` : describeAnswer(fetched))
  return keys?.serverName ?? null
}

/** Where discovery leads to a place without a homeserver: the place nearby that has this one, if any. */
export async function findInstead(
  inquiry: Inquiry,
  { hosts, endpoints }: Destination,
  clientFile: Response | null,
): Promise<string | null> {
  const { server } = inquiry
  // A homeserver that is down or busy is at the right place, and is left alone.
  const isThere = endpoints.some(({ keys, asked }) => {
    const status = responseOf(asked.keys)?.status ?? 0
    return keys !== null || status === 429 || status >= 500 || (asked.keys !== undefined && status === 0)
  })
  if (isThere || hosts.length === 0) return null
  const tried = endpoints.map(({ target, port }) => formatHostPort({ host: target, port }))
  const otherPorts = endpoints
    .slice(0, 1)
    .flatMap(({ target }) => [443, 8448].map((port) => formatHostPort({ host: target, port })))
  const places = [...new Set([...otherPorts, clientPlaceIn(clientFile), usualPlaceOf(server), placeIn(server.host)])]
  const untried = places.filter((at) => at !== null).filter((at) => !tried.includes(at))
  const names = await Promise.all(untried.map((at) => homeserverAt(inquiry, at, inquiry.patienceMs)))
  return untried[names.indexOf(server.name)] ?? null
}

/** Where discovery leads nowhere: looks for the homeserver in the places where people put it. */
export async function lookElsewhere(
  inquiry: Inquiry,
  wellKnown: SeenWellKnown,
  clientFile: Response | null,
): Promise<Sighting[]> {
  const { server } = inquiry
  const hasWebServer = wellKnown.response !== null
  const clues: [Sighting['clue'], string | null][] = [
    ['broken-file', wellKnown.answer.kind === 'invalid' ? intendedPlace(wellKnown.response) : null],
    ['own-name', hasWebServer ? placeIn(server.host) : null],
    ['base-url', clientPlaceIn(clientFile)],
    ['usual-name', wellKnown.address === null ? null : usualPlaceOf(server)],
  ]
  const sightings = await Promise.all(
    clues.map(async ([clue, at], index): Promise<Sighting[]> => {
      if (at === null || clues.findIndex(([, other]) => other === at) < index) return []
      const serverName = await homeserverAt(inquiry, at)
      return serverName === null ? [] : [{ at, serverName, clue }]
    }),
  )
  return sightings.flat()
}
