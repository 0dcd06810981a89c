import { HOUR_MS } from '../../../shared/basics/time.ts'
import type { BackoffChange, OwedSample, TotalsSample } from '../../../shared/homeserver/types.ts'
import type { Database } from './database.ts'

const SERIES_LIMIT = 2000
/** The latest totals, and two for each hour of a year. */
const TOTALS_LIMIT = 25_000

const hourOf = (at: number) => Math.floor(at / HOUR_MS)

/** What Synapse does not keep: how each backoff, the rooms owed and the totals changed. Series are oldest first. */
export function destinationHistoryStore({ db }: { db: Database }) {
  const insertBackoff = db.prepare('INSERT INTO backoff_changes VALUES (?, ?, ?, ?, ?, ?)')
  const insertOwed = db.prepare('INSERT INTO owed_changes VALUES (?, ?, ?, ?)')

  function latest(select: string, parameters: unknown[], limit = SERIES_LIMIT): unknown[] {
    return db.prepare(`${select} ORDER BY rowid DESC LIMIT ?`).all(parameters, limit).reverse()
  }

  function totals(id: number, limit = TOTALS_LIMIT): TotalsSample[] {
    const select = 'SELECT at, failing, rooms_owed AS roomsOwed FROM totals_changes WHERE homeserver_id = ?'
    return latest(select, [id], limit) as TotalsSample[]
  }

  /** A busy homeserver's totals change at every poll. Of all but the latest, each hour keeps its worst and its last. */
  function thinTotals(id: number): void {
    const ours = 'FROM totals_changes WHERE homeserver_id = @id'
    const byHour = `${ours} GROUP BY CAST(at / ${HOUR_MS} AS INTEGER)`
    const remove = db.prepare(`
      DELETE ${ours}
        AND rowid NOT IN (SELECT rowid ${ours} ORDER BY rowid DESC LIMIT ${SERIES_LIMIT})
        AND rowid NOT IN (SELECT worst FROM (SELECT rowid AS worst, max(failing) ${byHour}))
        AND rowid NOT IN (SELECT max(rowid) ${byHour})`)
    remove.run({ id })
  }

  return {
    totals,

    backoff(id: number, server: string): BackoffChange[] {
      const select = `
        SELECT at, failing_since AS failingSince, last_failure_at AS lastFailureAt, retry_interval_ms AS retryIntervalMs
        FROM backoff_changes WHERE homeserver_id = ? AND server = ?`
      return latest(select, [id, server]) as BackoffChange[]
    },

    owed(id: number, server: string): OwedSample[] {
      const select = 'SELECT at, rooms_owed AS roomsOwed FROM owed_changes WHERE homeserver_id = ? AND server = ?'
      return latest(select, [id, server]) as OwedSample[]
    },

    addBackoff(id: number, server: string, change: BackoffChange): void {
      insertBackoff.run(id, server, change.at, change.failingSince, change.lastFailureAt, change.retryIntervalMs)
    },

    addOwed(id: number, server: string, { at, roomsOwed }: OwedSample): void {
      insertOwed.run(id, server, at, roomsOwed)
    },

    /** Does nothing if they are the same as the last. */
    addTotals(id: number, { at, failing, roomsOwed }: TotalsSample): void {
      const [last] = totals(id, 1)
      if (last?.failing === failing && last.roomsOwed === roomsOwed) return
      db.prepare('INSERT INTO totals_changes VALUES (?, ?, ?, ?)').run(id, at, failing, roomsOwed)
      if (last && hourOf(last.at) !== hourOf(at)) thinTotals(id)
    },

    /** The newest row of each series stays, however old: it still holds. */
    prune(before: number): void {
      const seriesOf = {
        backoff_changes: 'homeserver_id, server',
        owed_changes: 'homeserver_id, server',
        totals_changes: 'homeserver_id',
      }
      for (const [table, series] of Object.entries(seriesOf)) {
        const newest = `SELECT max(rowid) FROM ${table} GROUP BY ${series}`
        db.prepare(`DELETE FROM ${table} WHERE at < ? AND rowid NOT IN (${newest})`).run(before)
      }
    },
  }
}
