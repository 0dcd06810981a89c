import { serverIn } from '../../../../shared/basics/server-name.ts'
import { unescaped } from '../../../../shared/basics/text.ts'
import type { Route } from '../incident.ts'

const ROUTES: [Route, RegExp][] = [
  ['send', /\/v1\/send\//],
  ['join', /\/(?:make|send)_(?:join|leave|knock)\/|\/client\/\w+\/(?:join\/|knock\/|rooms\/[^/]+\/join\b)/],
  ['invite', /\/v\d\/invite\/|\/client\/\w+\/rooms\/[^/]+\/invite\b/],
  ['keys', /\/key\/v2\/server/],
  ['devices', /\/v1\/user\/keys\//],
  ['media', /\/media\//],
]

/** What a request to another server, or a user's own, is for. */
export const routeOf = (path: string): Route => ROUTES.find(([, pattern]) => pattern.test(path))?.[0] ?? 'other'

export const isClientPath = (path: string) => /^\/(?:_matrix\/client|_synapse)\//.test(path)

/** The room, or the alias, of a join or an invite. */
export function roomIn(path: string): string | null {
  const room = /(?:join|leave|knock|invite|rooms)\/((?:!|#|%2[13])[^/?]{1,400})/.exec(path)?.[1]
  return room === undefined ? null : unescaped(room)
}

/** The server of the user who asks to join. */
export function joinerIn(path: string): string | null {
  const user = /\/make_(?:join|leave|knock)\/[^/]+\/([^/?]+)/.exec(path)?.[1]
  return user === undefined ? null : serverIn(unescaped(user))
}

/** The first server that a user's request names: one to join through, or that of an alias or of another user. */
export function serverAskedFor(path: string): string {
  const [, via, ofId] = /[?&](?:via|server_name)=([^&]+)|[/=][@#][^:/]*:([^/?&]+)/.exec(unescaped(path)) ?? []
  return via ?? ofId ?? ''
}
