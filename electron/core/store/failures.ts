import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Failure, Span } from '../../../shared/homeserver/timeline.ts'
import type { Backoff, ListedDestination } from '../../../shared/homeserver/types.ts'
import type { Database } from './database.ts'
import { NOT_ADDRESS_ROW } from './destinations.ts'

/** When something was read, and until when the failures that it ends are known to have lasted. */
export interface Moment {
  at: number
  knownUntil: number
  /** The reading before this one. */
  lastAt: number
}

export type Extent = [from: number, to: number, isOpen: 0 | 1]

const END = 'iif(is_open, max(known_until, @lastReadAt), known_until)'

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
    /** Takes in a destination as it was read. */
    note(id: number, row: ListedDestination, { at, knownUntil, lastAt }: Moment): void {
      const latest = selectLatest.get(id, row.server)
      // Paging can miss a row, which is then back with the same `failure_ts`.
      const isSame = latest?.failingSince === row.failingSince && (latest.isOpen || row.failingSince !== null)
      if (isSame && isFailing(row)) {
        update.run(at, 1, latest.id)
        return
      }
      if (latest?.isOpen) update.run(isFailing(row) ? lastAt : knownUntil, 0, latest.id)
      if (!isFailing(row)) return
      const knownFrom = Math.max(beginningOf(row, at), (selectLatest.get(id, row.server)?.knownUntil ?? 0) + 1)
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

    /** The `[start, end, isOpen]` of each that lasted to `from` or later. `lastReadAt` is how far the open ones reach. */
    extents(id: number, from: number, lastReadAt: number): Extent[] {
      const select = db.prepare(`
        SELECT known_from, ${END}, is_open FROM failures
        WHERE homeserver_id = @id AND ${END} >= @from AND ${NOT_ADDRESS_ROW}`)
      return select.raw().all({ id, from, lastReadAt }) as Extent[]
    },

    /** Those that began in a span, in order. */
    beganIn(id: number, span: Span, lastReadAt: number): Failure[] {
      const select = db.prepare<[object], Span & { server: string; isOpen: number; isDated: number }>(`
        SELECT server, known_from AS "from", ${END} AS "to",
          is_open AS isOpen, failing_since > 0 AS isDated
        FROM failures WHERE homeserver_id = @id AND known_from >= @from AND known_from < @to AND ${NOT_ADDRESS_ROW}
        ORDER BY known_from, server`)
      const rows = select.all({ id, ...span, lastReadAt })
      return rows.map((row) => ({ ...row, isOpen: row.isOpen === 1, isDated: row.isDated === 1 }))
    },

    prune(before: number): void {
      db.prepare('DELETE FROM failures WHERE NOT is_open AND known_until < ?').run(before)
    },
  }
}
