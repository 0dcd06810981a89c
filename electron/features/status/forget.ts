// For a fault that is intended, or whose test cannot be repeated. Each of these deletes the results that show one.
import type { Realm } from '../../../shared/app/realm.ts'
import type { Context } from '../../core/app/context.ts'
import { checkStore } from '../../core/store/checks.ts'
import { pairStore } from '../../core/store/pairs.ts'
import { requestStore } from '../../core/store/requests.ts'
import { unsavedResults } from './unsaved.ts'

export const forgetLog = (context: Context, realm: Realm) => context.use(unsavedResults).change(realm, { log: null })

export function forgetChecks(context: Context, realm: Realm, server: string): void {
  const unsaved = context.use(unsavedResults)
  context.use(checkStore).forget(realm, server)
  unsaved.change(realm, { checks: unsaved.of(realm).checks.filter((one) => one.server !== server) })
}

export function forgetLinks(context: Context, realm: Realm, server: string, peers: readonly string[]): void {
  context.transaction(() => {
    for (const peer of peers) {
      context.use(pairStore).forget(realm, server, peer)
      context.use(requestStore).forgetFailure(realm, peer, server)
    }
  })
  const unsaved = context.use(unsavedResults)
  const { pairs, rooms } = unsaved.of(realm)
  const isBetween = (names: string[]) => names.includes(server) && peers.some((peer) => names.includes(peer))
  unsaved.change(realm, {
    pairs: pairs.filter(({ servers }) => !isBetween(servers)),
    rooms: rooms.filter(({ servers }) => !isBetween(servers.map((row) => row.server.toLowerCase()))),
  })
}
