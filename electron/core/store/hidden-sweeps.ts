import type { Sweep } from '../../../shared/sweep/sweep.ts'
import type { Database } from './database.ts'
import { toJson } from './json.ts'
import type { Owner } from './sweep-rows.ts'

/** The statuses of a sweep that is being stored or removed over many transactions. No reader sees it meanwhile. */
export const HIDDEN = "('importing', 'discarded')"

/** Sweeps that are too large to store or remove in one transaction, which would hold up every other writer. */
export function hiddenSweepStore({ db }: { db: Database }) {
  const touch = db.prepare("UPDATE sweeps SET heartbeat_at = ? WHERE id = ? AND status = 'importing'")
  const removeAttempts = db.prepare<{ id: number; limit: number }>(
    'DELETE FROM attempts WHERE id IN (SELECT id FROM attempts WHERE sweep_id = @id LIMIT @limit)',
  )
  const removeEntries = db.prepare<{ id: number; limit: number }>(`
    DELETE FROM sweep_destinations WHERE sweep_id = @id
      AND position IN (SELECT position FROM sweep_destinations WHERE sweep_id = @id LIMIT @limit)`)

  return {
    /** A blank sweep for an import's rows to belong to. Returns its ID. */
    begin({ pid, heartbeatAt }: Owner): number {
      const insert = db.prepare(`
        INSERT INTO sweeps (name, realm, imported, status, queue_order, started_at, total, counts_json, notices_json,
          owner_pid, heartbeat_at)
        VALUES ('', 'own', 1, 'importing', 'listed', 0, 0, '{}', '[]', ?, ?)`)
      return Number(insert.run(pid, heartbeatAt).lastInsertRowid)
    },

    /** Says that an import goes on. False if it has been discarded. */
    keepAlive: (id: number, now: number): boolean => touch.run(now, id).changes > 0,

    /** Fills the blank sweep in, which makes it visible. */
    reveal(sweep: Sweep, notices: readonly string[]): void {
      db.prepare(
        `UPDATE sweeps SET name = @name, realm = @realm, status = @status, queue_order = @order, deep = @deep,
          origin = @origin, started_at = @startedAt, finished_at = @finishedAt, total = @total, counts_json = @counts,
          notices_json = @notices, stops_json = @stops, owner_pid = NULL, heartbeat_at = NULL
        WHERE id = @id`,
      ).run({
        ...sweep,
        deep: Number(sweep.deep),
        stops: toJson(sweep.stops),
        counts: toJson(sweep.counts),
        notices: toJson(notices),
      })
    },

    discard(id: number): void {
      db.prepare("UPDATE sweeps SET status = 'discarded', owner_pid = NULL WHERE id = ?").run(id)
      db.prepare('UPDATE sweeps SET rerun_of = NULL WHERE rerun_of = ?').run(id)
    },

    /** A discarded one has no `pid`. */
    list(): { id: number; pid: number | null; heartbeatAt: number | null }[] {
      return db
        .prepare<[], { id: number; pid: number | null; heartbeatAt: number | null }>(
          `SELECT id, owner_pid AS pid, heartbeat_at AS heartbeatAt FROM sweeps WHERE status IN ${HIDDEN}`,
        )
        .all()
    },

    /** Removes up to `limit` of a discarded sweep's servers. Returns whether more may be left. */
    removeSome(id: number, limit: number): boolean {
      const removed = Math.max(removeAttempts.run({ id, limit }).changes, removeEntries.run({ id, limit }).changes)
      if (removed < limit) db.prepare('DELETE FROM sweeps WHERE id = ?').run(id)
      return removed === limit
    },
  }
}
