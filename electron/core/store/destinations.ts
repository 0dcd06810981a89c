import type { Destination, ListedDestination, TotalsSample } from '../../../shared/homeserver/destination.ts'
import type { Reset, ResetOutcome } from '../../../shared/homeserver/resets.ts'
import { fromJson, toJson, type Database } from './database.ts'

type StoredDestinationRow = ListedDestination & { count: string | null }

const SELECT_DESTINATIONS = `
  SELECT server, failing_since AS failingSince, last_failure_at AS lastFailureAt, retry_interval_ms AS retryIntervalMs,
    position, count_json AS count
  FROM destinations WHERE homeserver_id = ?`

/** The opposite of `isAddressRow`. An earlier release stored such rows, and so does a reset of one by name. */
export const NOT_ADDRESS_ROW = `NOT (
  (server GLOB '[0-9]*:[0-9]*' AND server NOT GLOB '*[^0-9:]*')
  OR (server GLOB '[[]*:*:*:*:*:*:*.*]:*' AND server NOT GLOB '*::*'))`

const toDestination = (row: StoredDestinationRow): Destination => ({
  ...row,
  count: fromJson(row.count) as Destination['count'],
})

/** Each homeserver's destinations as they were last seen. */
export function destinationStore({ db }: { db: Database }) {
  const selectOne = db.prepare<[number, string], StoredDestinationRow>(`${SELECT_DESTINATIONS} AND server = ?`)
  const replace = db.prepare('INSERT OR REPLACE INTO destinations VALUES (?, ?, ?, ?, ?, ?, ?, ?)')
  const selectRevision = db.prepare<[number], number>('SELECT revision FROM homeservers WHERE id = ?').pluck()
  const advance = db.prepare('UPDATE homeservers SET revision = revision + 1 WHERE id = ? RETURNING revision')

  return {
    /** By name. With `afterRevision`, only those written since. */
    list(id: number, afterRevision = 0): Destination[] {
      const select = db.prepare<[number, number], StoredDestinationRow>(
        `${SELECT_DESTINATIONS} AND revision > ? AND ${NOT_ADDRESS_ROW} ORDER BY server`,
      )
      return select.all(id, afterRevision).map(toDestination)
    },

    /** By name: those with undelivered rooms and no running backoff, and those that were reset or woken lately. */
    recentlyActive(id: number, times: { now: number; since: number }): Destination[] {
      const select = db.prepare<[number, number, typeof times], StoredDestinationRow>(`
        ${SELECT_DESTINATIONS} AND (
          (ifnull(last_failure_at, 0) + retry_interval_ms <= @now
            AND count_json ->> iif(position IS NULL, 'rooms', 'roomsOwed') > 0)
          OR count_json ->> '$.woken.at' >= @since
          OR server IN (SELECT server FROM resets WHERE homeserver_id = ? AND at >= @since))
        ORDER BY server`)
      return select.all(id, id, times).map(toDestination)
    },

    get(id: number, server: string): Destination | null {
      const row = selectOne.get(id, server)
      return row ? toDestination(row) : null
    },

    revision(id: number): number {
      return selectRevision.get(id) ?? 0
    },

    /** Rooms are counted as `undeliveredRoomsOf` counts them. */
    totals(id: number): Omit<TotalsSample, 'at'> & { total: number } {
      const select = db.prepare(`
        SELECT count(*) AS total, total(retry_interval_ms > 0) AS failing,
          total(count_json ->> iif(position IS NULL AND retry_interval_ms > 0, 'rooms', 'roomsOwed')) AS roomsOwed
        FROM destinations WHERE homeserver_id = ? AND ${NOT_ADDRESS_ROW}`)
      return select.get(id) as { total: number; failing: number; roomsOwed: number }
    },

    write(id: number, destinations: readonly Destination[]): void {
      if (destinations.length === 0) return
      const revision = advance.pluck().get(id)
      for (const { server, failingSince, lastFailureAt, retryIntervalMs, position, count } of destinations) {
        replace.run(id, server, failingSince, lastFailureAt, retryIntervalMs, position, toJson(count), revision)
      }
    },

    delete(id: number, servers: Iterable<string>): void {
      const remove = db.prepare('DELETE FROM destinations WHERE homeserver_id = ? AND server = ?')
      for (const server of servers) remove.run(id, server)
    },
  }
}

const SELECT_RESETS = `
  SELECT id, server, at, retry_interval_ms AS retryIntervalMs, position, outcome FROM resets WHERE homeserver_id = ?`

/** The log of resets, and what became of each. Lists are newest first. */
export function resetStore({ db }: { db: Database }) {
  const insert = db.prepare(`
    INSERT INTO resets VALUES (NULL, @homeserverId, @server, @at, @retryIntervalMs, @position, @outcome)`)
  const selectLatestOf = db.prepare<[number, string], Reset>(`${SELECT_RESETS} AND server = ? ORDER BY id DESC LIMIT 1`)
  const update = db.prepare('UPDATE resets SET outcome = ? WHERE id = ?')

  return {
    add(homeserverId: number, reset: Omit<Reset, 'id'>): Reset {
      return { id: Number(insert.run({ homeserverId, ...reset }).lastInsertRowid), ...reset }
    },

    latest(homeserverId: number, limit: number): Reset[] {
      return db
        .prepare<[number, number], Reset>(`${SELECT_RESETS} ORDER BY at DESC, id DESC LIMIT ?`)
        .all(homeserverId, limit)
    },

    latestOf: (homeserverId: number, server: string): Reset | undefined => selectLatestOf.get(homeserverId, server),

    since(homeserverId: number, at: number): Reset[] {
      return db.prepare<[number, number], Reset>(`${SELECT_RESETS} AND at >= ? ORDER BY id DESC`).all(homeserverId, at)
    },

    setOutcome(id: number, outcome: ResetOutcome): void {
      update.run(outcome, id)
    },

    prune(before: number): void {
      db.prepare('DELETE FROM resets WHERE at < ?').run(before)
    },
  }
}
