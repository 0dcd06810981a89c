import { understandServerName, type ServerName } from '../../../shared/server-name.ts'
import { formatHostPort } from '../connect-to.ts'
import type { Response } from '../http.ts'
import { member, textMember } from '../responses.ts'
import type { Branch } from './branch.ts'
import type { SeenWellKnown, Sighting } from './observations.ts'
import { KEYS_PATH, readServerKeys } from './server-keys.ts'
import { fetchResponse } from './web-files.ts'

/** A name or URL as `host:port`, where no port means a web server's. */
function placeIn(text: string): string | null {
  const name = understandServerName(text.replace(/^([^/:]+(?::\d+)?)\/.*/, '$1'))
  return name && formatHostPort({ host: name.host, port: name.port ?? 443 })
}

/** The place that the author of a broken `.well-known` file probably meant. */
export function intendedPlace(response: Pick<Response, 'body'> | null): string | null {
  const text = response?.body.toString('utf8', 0, 2048).replaceAll('\\/', '/') ?? ''
  const value = /(?:server|base_url)["']?\s{0,20}:\s{0,20}["']([^"'\n]{1,300})["']/.exec(text)?.[1]
  return value === undefined ? null : placeIn(value)
}

/** Where discovery leads nowhere: looks for the homeserver in the places where people put it. */
export async function lookElsewhere(
  branch: Branch,
  server: ServerName,
  wellKnown: SeenWellKnown,
  clientFile: Response | null,
): Promise<Sighting[]> {
  const hasWebServer = wellKnown.response !== null
  const clues: [Sighting['clue'], string | null][] = [
    ['broken-file', wellKnown.answer.kind === 'invalid' ? intendedPlace(wellKnown.response) : null],
    ['own-name', hasWebServer ? placeIn(server.host) : null],
    ['base-url', placeIn(textMember(member(clientFile?.json, 'm.homeserver'), 'base_url'))],
    [
      'usual-name',
      wellKnown.address !== null && !server.host.startsWith('matrix.') ? placeIn(`matrix.${server.host}`) : null,
    ],
  ]
  const sightings = await Promise.all(
    clues.map(async ([clue, at], index): Promise<Sighting[]> => {
      if (at === null || clues.findIndex(([, other]) => other === at) < index) return []
      const end = branch.begin('elsewhere', at)
      const keys = readServerKeys(await fetchResponse(branch, `https://${at}${KEYS_PATH}`), server.name)
      end(keys ? 'ok' : 'absent', keys ? `The homeserver of ${keys.serverName}` : 'No homeserver')
      return keys ? [{ at, serverName: keys.serverName, clue }] : []
    }),
  )
  return sightings.flat()
}
