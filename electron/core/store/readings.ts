import type { Span } from '../../../shared/homeserver/timeline.ts'
import type { Database } from './database.ts'

const LATEST = 'SELECT max(first_at) FROM readings WHERE homeserver_id = @id'

/** The spans in which each homeserver's list was being read. */
export function readingStore({ db }: { db: Database }) {
  const selectLast = db.prepare(`SELECT last_at FROM readings WHERE homeserver_id = @id AND first_at = (${LATEST})`)
  const extend = db.prepare(`UPDATE readings SET last_at = @at WHERE homeserver_id = @id AND first_at = (${LATEST})`)

  return {
    /** Oldest first. */
    list(id: number): Span[] {
      const select =
        'SELECT first_at AS "from", last_at AS "to" FROM readings WHERE homeserver_id = ? ORDER BY first_at'
      return db.prepare<[number], Span>(select).all(id)
    },

    lastAt: (id: number) => (selectLast.pluck().get({ id }) as number | undefined) ?? null,

    begin(id: number, at: number): void {
      db.prepare('INSERT OR IGNORE INTO readings VALUES (?, ?, ?)').run(id, at, at)
    },

    extend(id: number, at: number): void {
      extend.run({ id, at })
    },

    /** Time whose failures are forgotten no longer counts as seen. The last reading stays: open failures reach to it. */
    prune(before: number): void {
      const latest = 'SELECT homeserver_id, max(first_at) FROM readings GROUP BY homeserver_id'
      db.prepare(`DELETE FROM readings WHERE last_at < ? AND (homeserver_id, first_at) NOT IN (${latest})`).run(before)
      db.prepare('UPDATE readings SET first_at = min(last_at, @before) WHERE first_at < @before').run({ before })
    },
  }
}
