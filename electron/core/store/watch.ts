import type { Validity, Verdict } from '../../../shared/check/result.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import type { ListedChannel } from '../../../shared/watch/channel.ts'
import type { StuckReason, WatchAlert, WatchProblem, WatchState } from '../../../shared/watch/status.ts'
import type { Database } from './database.ts'

export type WatchListName = 'app' | 'command'

/** A stretch of time through which a server was watched, and took messages or did not. */
export interface WatchedSpan {
  from: number
  to: number
  isUp: boolean
}

/** What the watch itself remembers of a server. Its retry schedule is the one that sweeps and checks share. */
export interface WatchRecord {
  server: string
  addedAt: number
  checkedAt: number | null
  /** The state that the user was last told of, which is why a restart repeats no alert. */
  announced: WatchState
  localTrouble: WatchProblem | null
  validity: Validity | null
  /** The `notAfter` of the certificate that the user was warned about. */
  warnedOfExpiry: number | null
  /** The cause in the `impaired` alert that no `repaired` has followed yet. It outlasts an outage. */
  announcedImpairment: StoredCode | null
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
  const selectAll = db.prepare<[WatchListName], string>('SELECT record_json FROM watched WHERE list = ?').pluck()
  const selectOne = db
    .prepare<[WatchListName, string], string>('SELECT record_json FROM watched WHERE list = ? AND server = ?')
    .pluck()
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

    get: (list: WatchListName, server: string): WatchRecord | undefined => selectOne.all(list, server).map(toRecord)[0],

    put(list: WatchListName, record: WatchRecord): void {
      db.prepare('INSERT OR REPLACE INTO watched VALUES (?, ?, ?)').run(list, record.server, JSON.stringify(record))
    },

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
    },
  }
}

/** Whether alerts are on for a homeserver, and which of its problems were last announced. */
export interface WatchedHomeserverRecord {
  isOn: boolean
  isUnreadable: boolean
  isCutOff: boolean
  /** The destinations that were announced, and have not caught up since. */
  stuck: { server: string; reason: StuckReason; isTracked?: boolean }[]
}

const DEFAULT_HOMESERVER_RECORD: WatchedHomeserverRecord = {
  isOn: true,
  isUnreadable: false,
  isCutOff: false,
  stuck: [],
}

export function watchedHomeserverStore({ db }: { db: Database }) {
  const select = db
    .prepare<[number, WatchListName], string>(
      'SELECT record_json FROM watched_homeservers WHERE homeserver_id = ? AND list = ?',
    )
    .pluck()

  return {
    get: (id: number, list: WatchListName): WatchedHomeserverRecord => ({
      ...DEFAULT_HOMESERVER_RECORD,
      ...(JSON.parse(select.get(id, list) ?? '{}') as Partial<WatchedHomeserverRecord>),
    }),

    put(id: number, list: WatchListName, record: WatchedHomeserverRecord): void {
      db.prepare('INSERT OR REPLACE INTO watched_homeservers VALUES (?, ?, ?)').run(id, list, JSON.stringify(record))
    },
  }
}

export type StoredChannel = Pick<ListedChannel, 'id' | 'kind' | 'place' | 'keeping'>

/** The alert channels, without their secrets. */
export function alertChannelStore({ db }: { db: Database }) {
  return {
    list: (): StoredChannel[] => db.prepare<[], StoredChannel>('SELECT * FROM alert_channels ORDER BY id').all(),

    add: (channel: Omit<StoredChannel, 'id'>): number =>
      Number(
        db.prepare('INSERT INTO alert_channels VALUES (NULL, @kind, @place, @keeping)').run(channel).lastInsertRowid,
      ),

    put(channel: StoredChannel): void {
      db.prepare('INSERT OR REPLACE INTO alert_channels VALUES (@id, @kind, @place, @keeping)').run(channel)
    },

    delete(id: number): void {
      db.prepare('DELETE FROM alert_channels WHERE id = ?').run(id)
    },
  }
}
