import type { Realm } from '../../../shared/app/realm.ts'
import type { OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import type { AskedRequest } from '../../../shared/status/facts.ts'
import type { Database } from './database.ts'

const COLUMNS = 'homeserver AS "from", server AS "to", at, status, detail FROM asked_requests'

/** The latest pass and failure of the requests that the user's homeservers were asked to send. Names are in lower case. */
export function requestStore({ db }: { db: Database }) {
  const insert = db.prepare('INSERT OR REPLACE INTO asked_requests VALUES (?, lower(?), lower(?), ?, ?, ?, ?)')
  const select = db.prepare<{ realm: Realm; server: string }, AskedRequest>(`
    SELECT ${COLUMNS} WHERE realm = @realm AND server = @server
    UNION ALL SELECT ${COLUMNS} WHERE realm = @realm AND homeserver = @server AND is_reached`)

  return {
    add(realm: Realm, homeserver: string, results: readonly OutboundResult[], at: number): void {
      for (const { server, status, detail } of results)
        insert.run(realm, homeserver, server, Number(status === 'ok'), at, status, detail)
    },

    /** All requests to a server, and those from it that arrived. */
    of: (realm: Realm, server: string): AskedRequest[] => select.all({ realm, server }),

    forgetFailure(realm: Realm, homeserver: string, server: string): void {
      db.prepare('DELETE FROM asked_requests WHERE realm = ? AND homeserver = ? AND server = ? AND NOT is_reached').run(
        realm,
        homeserver,
        server,
      )
    },

    prune(before: number): void {
      db.prepare('DELETE FROM asked_requests WHERE at < ?').run(before)
    },
  }
}
