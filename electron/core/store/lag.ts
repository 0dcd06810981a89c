import type { LagSample } from '../../../shared/homeserver/lag.ts'
import { fromJson, toJson, type Database } from './database.ts'

/** Where each homeserver's metrics are, and what they showed. */
export function lagStore({ db }: { db: Database }) {
  const insert = db.prepare(
    'INSERT OR REPLACE INTO lag_samples VALUES (@id, @at, @inboundLagMs, @stagedEvents, @senderLagEvents)',
  )

  return {
    urls(id: number): string[] {
      const select = db.prepare<[number], string | null>('SELECT metrics_urls_json FROM homeservers WHERE id = ?')
      return (fromJson(select.pluck().get(id) ?? null) as string[] | null) ?? []
    },

    setUrls(id: number, urls: readonly string[]): void {
      db.prepare('UPDATE homeservers SET metrics_urls_json = ? WHERE id = ?').run(toJson(urls), id)
    },

    add: (id: number, sample: LagSample): void => void insert.run({ id, ...sample }),

    /** Oldest first. */
    since(id: number, at: number): LagSample[] {
      const select = db.prepare<[number, number], LagSample>(`
        SELECT at, inbound_lag_ms AS inboundLagMs, staged_events AS stagedEvents, sender_lag_events AS senderLagEvents
        FROM lag_samples WHERE homeserver_id = ? AND at >= ? ORDER BY at`)
      return select.all(id, at)
    },

    prune(before: number): void {
      db.prepare('DELETE FROM lag_samples WHERE at < ?').run(before)
    },
  }
}
