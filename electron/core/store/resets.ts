import type { Reset, ResetOutcome } from '../../../shared/homeserver/types.ts'
import type { Database } from './database.ts'

const SELECT = `
  SELECT id, server, at, retry_interval_ms AS retryIntervalMs, position, outcome FROM resets WHERE homeserver_id = ?`

/** The log of resets, and what became of each. Lists are newest first. */
export function resetStore({ db }: { db: Database }) {
  const insert = db.prepare(`
    INSERT INTO resets VALUES (NULL, @homeserverId, @server, @at, @retryIntervalMs, @position, @outcome)`)
  const update = db.prepare('UPDATE resets SET outcome = ? WHERE id = ?')

  return {
    add(homeserverId: number, reset: Omit<Reset, 'id'>): Reset {
      return { id: Number(insert.run({ homeserverId, ...reset }).lastInsertRowid), ...reset }
    },

    latest(homeserverId: number, limit: number): Reset[] {
      return db.prepare<[number, number], Reset>(`${SELECT} ORDER BY at DESC, id DESC LIMIT ?`).all(homeserverId, limit)
    },

    since(homeserverId: number, at: number): Reset[] {
      return db.prepare<[number, number], Reset>(`${SELECT} AND at >= ? ORDER BY id DESC`).all(homeserverId, at)
    },

    setOutcome(id: number, outcome: ResetOutcome): void {
      update.run(outcome, id)
    },

    prune(before: number): void {
      db.prepare('DELETE FROM resets WHERE at < ?').run(before)
    },
  }
}
