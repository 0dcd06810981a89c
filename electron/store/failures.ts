import { isFailing } from '../../shared/homeservers/state.ts'
import type { Backoff, ListedDestination } from '../../shared/homeservers/types.ts'
import type { Database } from './database.ts'

interface Latest {
  id: number
  failingSince: number | null
  knownUntil: number
  isOpen: 0 | 1
}

/** An old row of Synapse's has no `failure_ts`, and a homeserver's clock may be ahead of ours. */
function beginningOf({ failingSince, lastFailureAt }: Backoff, at: number): number {
  return Math.min(at, [failingSince, lastFailureAt].find(Boolean) ?? at)
}

/** Each run of failures that a homeserver was seen to have. Synapse forgets one as it ends. */
export function failureStore({ db }: { db: Database }) {
  const selectLatest = db.prepare<[number, string], Latest>(`
    SELECT id, failing_since AS failingSince, known_until AS knownUntil, is_open AS isOpen
    FROM failures WHERE homeserver_id = ? AND server = ? ORDER BY id DESC LIMIT 1`)
  const insert = db.prepare('INSERT INTO failures VALUES (NULL, ?, ?, ?, ?, ?, 1)')
  const update = db.prepare('UPDATE failures SET known_until = max(known_until, ?), is_open = ? WHERE id = ?')

  return {
    /** Takes in a destination as it was read `at`. A failure that this ends had lasted to `knownUntil`. */
    note(id: number, row: ListedDestination, at: number, knownUntil: number): void {
      const latest = selectLatest.get(id, row.server)
      // Paging can miss a row, which is then back with the same `failure_ts`.
      const isSame = latest?.failingSince === row.failingSince && (latest.isOpen || row.failingSince !== null)
      if (isSame && isFailing(row)) {
        update.run(at, 1, latest.id)
        return
      }
      if (latest?.isOpen) update.run(knownUntil, 0, latest.id)
      if (!isFailing(row)) return
      const knownFrom = Math.max(beginningOf(row, at), selectLatest.get(id, row.server)?.knownUntil ?? 0)
      insert.run(id, row.server, row.failingSince, knownFrom, Math.max(knownFrom, at))
    },

    /** Ends the failures of destinations that have dropped off the list. */
    endUnlisted(id: number, knownUntil: number): void {
      const end = db.prepare(`
        UPDATE failures SET known_until = max(known_until, @knownUntil), is_open = 0
        WHERE homeserver_id = @id AND is_open
          AND NOT EXISTS (SELECT 1 FROM destinations WHERE homeserver_id = @id AND server = failures.server)`)
      end.run({ id, knownUntil })
    },

    prune(before: number): void {
      db.prepare('DELETE FROM failures WHERE NOT is_open AND known_until < ?').run(before)
    },
  }
}
