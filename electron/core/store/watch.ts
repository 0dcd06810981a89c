import type { Validity } from '../../../shared/check/expires-soon.ts'
import type { Verdict } from '../../../shared/check/report.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import type { Problem, WatchAlert, WatchState } from '../../../shared/watch/status.ts'
import type { Database } from './database.ts'

export type ListName = 'app' | 'command'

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
  localTrouble: Problem | null
  validity: Validity | null
  /** The `notAfter` of the certificate that the user was warned about. */
  warnedOfExpiry: number | null
  /** The cause in the `impaired` alert that no `repaired` has followed yet. It outlasts an outage. */
  announcedImpairment: StoredCode | null
  /** The last deep examination, with its root cause. */
  deep: { at: number; verdict: Verdict; problem: Problem | null } | null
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
  const selectAll = db.prepare<[ListName], string>('SELECT record_json FROM watched WHERE list = ?').pluck()
  const selectOne = db
    .prepare<[ListName, string], string>('SELECT record_json FROM watched WHERE list = ? AND server = ?')
    .pluck()
  const selectFailure = db.prepare<[string], Problem>(`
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
    all: (list: ListName): WatchRecord[] => selectAll.all(list).map(toRecord),

    get: (list: ListName, server: string): WatchRecord | undefined => selectOne.all(list, server).map(toRecord)[0],

    put(list: ListName, record: WatchRecord): void {
      db.prepare('INSERT OR REPLACE INTO watched VALUES (?, ?, ?)').run(list, record.server, JSON.stringify(record))
    },

    remove(list: ListName, server: string): void {
      db.prepare('DELETE FROM watched WHERE list = ? AND server = ?').run(list, server)
    },

    /** Why the server last failed, whoever tried it. */
    lastFailure: (server: string): Problem | null => selectFailure.get(server) ?? null,

    /** The last verdict that a check or a deep sweep gave within a span of time. */
    verdictBetween: (server: string, after: number, until: number): Verdict | null =>
      selectVerdict.get({ server, after, until })?.verdict ?? null,

    addAlert(list: ListName, alert: WatchAlert): void {
      db.prepare('INSERT INTO watch_alerts VALUES (NULL, ?, ?, ?)').run(list, alert.at, JSON.stringify(alert))
    },

    /** The latest alerts, newest first. */
    alerts(list: ListName): WatchAlert[] {
      return db
        .prepare<[ListName, number], string>(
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
