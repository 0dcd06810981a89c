import type { Validity, Verdict } from '../../../shared/check/result.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import type { AttemptOutcome } from '../../../shared/history/attempt.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import type { WatchAlert, WatchFailure, WatchProblem, WatchState } from '../../../shared/watch/status.ts'
import { fromJson, type Database } from './database.ts'

export type WatchListName = 'app' | 'command'

/** A stretch of time through which a server was watched, and took messages or did not. */
export interface WatchedSpan {
  from: number
  to: number
  isUp: boolean
}

/** What the watch remembers of a server. */
export interface WatchRecord {
  server: string
  addedAt: number
  checkedAt: number | null
  /** What the watch's own last result was. */
  state: WatchState
  /** Why it is down. */
  failure: WatchFailure | null
  /** Why it rejected a signed request, though it is up. */
  signedFailure: WatchProblem | null
  localTrouble: WatchProblem | null
  validity: Validity | null
  /** The cause for which it was first impaired, until it is repaired. It outlasts an outage. */
  impairedBy: StoredCode | null
  /** The last deep probe, with its root cause. */
  deep: { at: number; verdict: Verdict; problem: WatchProblem | null } | null
  /** Those seen lately, newest first. */
  fingerprints: string[]
  /** A quick round has seen a new fingerprint since the last deep one. */
  hasChanged: boolean
  /** Oldest first. */
  spans: WatchedSpan[]
  responseMs: number | null
}

const ALERT_LIMIT = 200

const toRecord = (json: string) => JSON.parse(json) as WatchRecord

/** The watch lists and their alerts. */
export function watchStore({ db }: { db: Database }) {
  const selectAll = db
    .prepare<[WatchListName], string>('SELECT record_json FROM watched WHERE list = ? AND json_valid(record_json)')
    .pluck()
  const replace = db.prepare('INSERT OR REPLACE INTO watched VALUES (?, ?, ?)')
  const selectSchedule = db
    .prepare<[WatchListName, string], string>('SELECT schedule_json FROM watch_schedules WHERE list = ? AND server = ?')
    .pluck()
  const replaceSchedule = db.prepare('INSERT OR REPLACE INTO watch_schedules VALUES (?, ?, ?)')
  const removeSchedule = db.prepare('DELETE FROM watch_schedules WHERE list = ? AND server = ?')
  const selectDataVersion = db.prepare<[], number>('PRAGMA data_version').pluck()
  const selectLastAttemptId = db.prepare<[], number | null>('SELECT max(id) FROM attempts').pluck()
  const selectOtherAttempts = db.prepare<[number], { server: string; outcome: AttemptOutcome }>(
    "SELECT server, outcome FROM attempts WHERE id > ? AND +realm = 'own' AND made_by != 'watch' ORDER BY id",
  )
  const selectFailure = db.prepare<[string], WatchProblem>(`
    SELECT cause, detail FROM attempts
    WHERE realm = 'own' AND server = ? AND outcome IN ('unreachable', 'throttled') AND cause IS NOT NULL
    ORDER BY started_at DESC LIMIT 1`)
  const selectVerdict = db.prepare<{ server: string; after: number; until: number }, { verdict: Verdict }>(`
    SELECT verdict, finished_at FROM checks
    WHERE realm = 'own' AND server = @server AND conclusive AND finished_at > @after AND finished_at <= @until
    UNION ALL
    SELECT assessment_json ->> 'verdict', finished_at FROM attempts
    WHERE realm = 'own' AND server = @server AND started_at > @after AND finished_at <= @until
      AND made_by = 'sweep' AND assessment_json IS NOT NULL
    ORDER BY finished_at DESC LIMIT 1`)

  return {
    all: (list: WatchListName): WatchRecord[] => selectAll.all(list).map(toRecord),

    names: (list: WatchListName): string[] =>
      db.prepare<[WatchListName], string>('SELECT server FROM watched WHERE list = ?').pluck().all(list),

    schedule: (list: WatchListName, server: string) =>
      fromJson(selectSchedule.get(list, server) ?? null) as Schedule | null,

    put(list: WatchListName, record: WatchRecord, schedule: Schedule | null): void {
      replace.run(list, record.server, JSON.stringify(record))
      if (schedule) replaceSchedule.run(list, record.server, JSON.stringify(schedule))
      else removeSchedule.run(list, record.server)
    },

    /** It changes whenever another process has written anything. */
    dataVersion: (): number => selectDataVersion.get() ?? 0,

    lastAttemptId: (): number => selectLastAttemptId.get() ?? 0,

    /** What checks and sweeps have found since that attempt, oldest first. */
    otherAttemptsAfter: (id: number) => selectOtherAttempts.all(id),

    remove(list: WatchListName, server: string): void {
      db.prepare('DELETE FROM watched WHERE list = ? AND server = ?').run(list, server)
    },

    /** Why the server last failed, whoever tried it. */
    lastFailure: (server: string): WatchProblem | null => selectFailure.get(server) ?? null,

    /** The last verdict that a check or a deep sweep gave within a span of time. */
    verdictBetween: (server: string, after: number, until: number): Verdict | null =>
      selectVerdict.get({ server, after, until })?.verdict ?? null,

    addAlert(list: WatchListName, alert: WatchAlert): void {
      db.prepare('INSERT INTO watch_alerts VALUES (NULL, ?, ?, ?)').run(list, alert.at, JSON.stringify(alert))
    },

    /** The latest alerts, newest first. */
    alerts(list: WatchListName): WatchAlert[] {
      return db
        .prepare<[WatchListName, number], string>(
          'SELECT alert_json FROM watch_alerts WHERE list = ? ORDER BY id DESC LIMIT ?',
        )
        .pluck()
        .all(list, ALERT_LIMIT)
        .map((json) => JSON.parse(json) as WatchAlert)
    },

    prune(before: number): void {
      db.prepare('DELETE FROM watch_alerts WHERE at < ?').run(before)
      db.prepare("DELETE FROM watch_schedules WHERE schedule_json ->> 'nextAttemptAt' < ?").run(before)
    },
  }
}

/** A local message that the federation sender has not queued. */
export interface UnsentRecord {
  roomId: string
  sentAt: number
  senders: string[]
  /** The destinations that it waits for. */
  servers: [string, ...string[]]
  /** The stream orderings of the last event that was queued for the first of those, and that was delivered anywhere. */
  queued: number
  delivered: number
}

interface WatchedHomeserverRecord {
  isOn: boolean
  /** The user signed in and has not signed out, so a watch is expected even after a restart that loses the token. */
  isExpected: boolean
  /** It is kept so that a restart does not take a sender for working. */
  unsent: UnsentRecord | null
}

const DEFAULT_HOMESERVER_RECORD: WatchedHomeserverRecord = { isOn: true, isExpected: false, unsent: null }

/** What each list remembers of a homeserver. */
export function watchedHomeserverStore({ db }: { db: Database }) {
  const select = db
    .prepare<[number, WatchListName], string>(
      'SELECT record_json FROM watched_homeservers WHERE homeserver_id = ? AND list = ?',
    )
    .pluck()
  const get = (id: number, list: WatchListName = 'app'): WatchedHomeserverRecord => ({
    ...DEFAULT_HOMESERVER_RECORD,
    ...(JSON.parse(select.get(id, list) ?? '{}') as Partial<WatchedHomeserverRecord>),
  })

  return {
    get,

    /** It does nothing for a homeserver that has been forgotten. */
    change(id: number, changes: Partial<WatchedHomeserverRecord>, list: WatchListName = 'app'): void {
      const replace = 'INSERT OR REPLACE INTO watched_homeservers SELECT id, ?, ? FROM homeservers WHERE id = ?'
      db.prepare(replace).run(list, JSON.stringify({ ...get(id, list), ...changes }), id)
    },
  }
}
