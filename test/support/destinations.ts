import Sqlite from 'better-sqlite3'
import { HOUR_MS, MINUTE_MS } from '../../shared/basics/time.ts'

/** A row as the admin API gives it. */
export function apiRow(destination, fields = {}) {
  return {
    destination,
    retry_last_ts: 0,
    retry_interval: 0,
    failure_ts: null,
    last_successful_stream_ordering: null,
    ...fields,
  }
}

export function failingRow(destination, { at = Date.now(), ...fields } = {}) {
  return apiRow(destination, { retry_last_ts: at, retry_interval: 10 * MINUTE_MS, failure_ts: at, ...fields })
}

/** A destination as Fedlens holds it. */
export function destination(fields = {}) {
  return {
    server: 'a.test',
    failingSince: null,
    lastFailureAt: null,
    retryIntervalMs: 0,
    position: null,
    count: null,
    ...fields,
  }
}

export function failingDestination(at, fields = {}) {
  return destination({ failingSince: at, lastFailureAt: at, retryIntervalMs: 10 * MINUTE_MS, ...fields })
}

export const NOW = Date.UTC(2026, 5, 1)

/** One whose nine rooms were counted at `NOW`. If it is failing, it last did so ten minutes before. */
export function counted(server, { owed = 0, failingForMs = null } = {}) {
  const wasFailing = failingForMs !== null
  const count = { rooms: 9, roomsOwed: owed, countedAt: NOW, position: 5, wasFailing, unmovedSince: null }
  const backoff = { failingSince: NOW - failingForMs, lastFailureAt: NOW - 10 * MINUTE_MS, retryIntervalMs: HOUR_MS }
  return destination({ server, position: 5, count, ...(wasFailing && backoff) })
}

/** Writes rows straight into a running Synapse's table, where its admin API finds them at once. */
export function insertDestinations(synapse, rows) {
  const db = new Sqlite(synapse.databaseFile, { timeout: 60_000 })
  const insert = db.prepare(`
    INSERT INTO destinations (destination, retry_last_ts, retry_interval, failure_ts, last_successful_stream_ordering)
    VALUES (@destination, @retry_last_ts, @retry_interval, @failure_ts, @last_successful_stream_ordering)`)
  db.transaction(() => rows.forEach((row) => insert.run(row))).immediate()
  db.close()
}
