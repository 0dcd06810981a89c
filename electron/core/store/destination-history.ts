import { HOUR_MS } from '../../../shared/basics/time.ts'
import {
  isFailing,
  type BacklogSample,
  type Backoff,
  type BackoffChange,
  type ListedDestination,
  type TotalsSample,
} from '../../../shared/homeserver/destination.ts'
import { LONGEST_PAUSE_MS, type FailurePeriod, type TimeSpan } from '../../../shared/homeserver/timeline.ts'
import type { Database } from './database.ts'
import { NOT_ADDRESS_ROW } from './destinations.ts'

const SERIES_LIMIT = 2000
/** The latest totals, and two for each hour of a year. */
const TOTALS_LIMIT = 25_000

const hourOf = (at: number) => Math.floor(at / HOUR_MS)

/** What Synapse does not keep: how each backoff, the undelivered rooms and the totals changed. Series are oldest first. */
export function destinationHistoryStore({ db }: { db: Database }) {
  const insertBackoff = db.prepare('INSERT INTO backoff_changes VALUES (?, ?, ?, ?, ?, ?)')
  const insertUndelivered = db.prepare('INSERT INTO owed_changes VALUES (?, ?, ?, ?)')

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

    backlog(id: number, server: string): BacklogSample[] {
      const select = 'SELECT at, rooms_owed AS roomsOwed FROM owed_changes WHERE homeserver_id = ? AND server = ?'
      return latest(select, [id, server]) as BacklogSample[]
    },

    addBackoff(id: number, server: string, change: BackoffChange): void {
      insertBackoff.run(id, server, change.at, change.failingSince, change.lastFailureAt, change.retryIntervalMs)
    },

    addBacklog(id: number, server: string, { at, roomsOwed }: BacklogSample): void {
      insertUndelivered.run(id, server, at, roomsOwed)
    },

    /** Does nothing if they are the same as the last. */
    addTotals(id: number, { at, failing, roomsOwed }: TotalsSample): void {
      const [last] = totals(id, 1)
      if (last?.failing === failing && last.roomsOwed === roomsOwed) return
      db.prepare('INSERT INTO totals_changes VALUES (?, ?, ?, ?)').run(id, at, failing, roomsOwed)
      if (last && hourOf(last.at) !== hourOf(at)) thinTotals(id)
    },

    /** The newest row of each series stays, however old: it is still current. */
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

/** The time of a poll, and until when the failures that it ends are known to have lasted. */
export interface PollTimes {
  at: number
  knownUntil: number
  /** The time of the previous poll. */
  lastAt: number
}

export type FailureExtent = [from: number, to: number, isOpen: 0 | 1]

const END = 'iif(is_open, max(known_until, @lastReadAt), known_until)'

/** The reading that showed a failure to be over. After time that was not seen, that is long after it was last known. */
const ENDED_AT = `iif(is_open, NULL, ifnull((
  SELECT min(at) FROM backoff_changes c
  WHERE c.homeserver_id = failures.homeserver_id AND c.server = failures.server AND c.at >= known_until
    AND (c.retry_interval_ms = 0 OR c.failing_since IS NOT failures.failing_since)), known_until))`

/** A failure that was last known before this was also found to be over before `@from`, and need not be looked at. */
const READ_BEFORE = `ifnull((
  SELECT min(max(last_at), @from) - ${LONGEST_PAUSE_MS} FROM readings WHERE homeserver_id = @id AND first_at < @from), 0)`

type PeriodRow = Omit<FailurePeriod, 'isOpen' | 'isDated'> & { isOpen: number; isDated: number }

interface LatestFailureRow {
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
  const selectLatest = db.prepare<[number, string], LatestFailureRow>(`
    SELECT id, failing_since AS failingSince, known_until AS knownUntil, is_open AS isOpen
    FROM failures WHERE homeserver_id = ? AND server = ? ORDER BY id DESC LIMIT 1`)
  const insert = db.prepare('INSERT INTO failures VALUES (NULL, ?, ?, ?, ?, ?, 1)')
  const update = db.prepare('UPDATE failures SET known_until = max(known_until, ?), is_open = ? WHERE id = ?')

  function periods(where: string, parameters: TimeSpan & { id: number; lastReadAt: number }): FailurePeriod[] {
    const select = db.prepare<[object], PeriodRow>(`
      SELECT server, known_from AS "from", ${END} AS "to", ${ENDED_AT} AS endedAt,
        is_open AS isOpen, failing_since > 0 AS isDated
      FROM failures WHERE homeserver_id = @id AND ${where} AND ${NOT_ADDRESS_ROW}
      ORDER BY known_from, server`)
    return select.all(parameters).map((row) => ({ ...row, isOpen: row.isOpen === 1, isDated: row.isDated === 1 }))
  }

  return {
    /** Records a destination as it was polled. */
    note(id: number, row: ListedDestination, { at, knownUntil, lastAt }: PollTimes): void {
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
    extents(id: number, from: number, lastReadAt: number): FailureExtent[] {
      const select = db.prepare(`
        SELECT known_from, ${END}, is_open FROM failures
        WHERE homeserver_id = @id AND ${END} >= @from AND ${NOT_ADDRESS_ROW}`)
      return select.raw().all({ id, from, lastReadAt }) as FailureExtent[]
    },

    /** Those that began in a span, in order. */
    beganIn(id: number, span: TimeSpan, lastReadAt: number): FailurePeriod[] {
      return periods('known_from >= @from AND known_from < @to', { id, ...span, lastReadAt })
    },

    /** Those that were found to have ended in a span, in order of their beginning. */
    endedIn(id: number, span: TimeSpan): FailurePeriod[] {
      const where = `known_until < @to AND known_until >= ${READ_BEFORE} AND endedAt >= @from AND endedAt < @to`
      return periods(where, { id, ...span, lastReadAt: 0 })
    },

    prune(before: number): void {
      db.prepare('DELETE FROM failures WHERE NOT is_open AND known_until < ?').run(before)
    },
  }
}

const LATEST = 'SELECT max(first_at) FROM readings WHERE homeserver_id = @id'

/** The time spans in which each homeserver's destinations were being polled. */
export function readingStore({ db }: { db: Database }) {
  const selectLast = db.prepare(`SELECT last_at FROM readings WHERE homeserver_id = @id AND first_at = (${LATEST})`)
  const extend = db.prepare(`UPDATE readings SET last_at = @at WHERE homeserver_id = @id AND first_at = (${LATEST})`)

  return {
    /** Oldest first. */
    list(id: number): TimeSpan[] {
      const select =
        'SELECT first_at AS "from", last_at AS "to" FROM readings WHERE homeserver_id = ? ORDER BY first_at'
      return db.prepare<[number], TimeSpan>(select).all(id)
    },

    lastAt: (id: number) => (selectLast.pluck().get({ id }) as number | undefined) ?? null,

    begin(id: number, at: number): void {
      db.prepare('INSERT OR IGNORE INTO readings VALUES (?, ?, ?)').run(id, at, at)
    },

    extend(id: number, at: number): void {
      extend.run({ id, at })
    },

    /**
     * Time whose failures were pruned no longer counts as polled. The last span stays, since open failures end at it.
     */
    prune(before: number): void {
      const latest = 'SELECT homeserver_id, max(first_at) FROM readings GROUP BY homeserver_id'
      db.prepare(`DELETE FROM readings WHERE last_at < ? AND (homeserver_id, first_at) NOT IN (${latest})`).run(before)
      db.prepare('UPDATE readings SET first_at = min(last_at, @before) WHERE first_at < @before').run({ before })
    },
  }
}
