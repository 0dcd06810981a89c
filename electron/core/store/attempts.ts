import type { Realm } from '../../../shared/app/realm.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import type { AssessedAttempt, Assessment, BriefAttempt, PastAttempt } from '../../../shared/history/assessment.ts'
import type { Attempt, Endpoint, AttemptOutcome } from '../../../shared/history/attempt.ts'
import { phaseStarts } from '../../../shared/sweep/sweep.ts'
import { fromJson, toJson, type Database } from './database.ts'

interface AttemptRow {
  server: string
  made_by: PastAttempt['by']
  sweep_id: number | null
  position: number
  started_at: number
  finished_at: number
  outcome: AttemptOutcome
  cause: StoredCode | null
  detail: string
  endpoint_json: string | null
  software_json: string | null
  retry_json: string | null
  steps_json: string
  assessment_json: string | null
}

/** Who made an attempt. A null realm keeps an imported sweep's attempts out of every server's history. */
export type AttemptSource =
  { by: 'check' | 'watch'; realm: Realm } | { by: 'sweep'; realm: Realm | null; sweepId: number; order: number }

const HISTORY_LIMIT = 2000
const CONTROL_SERVER_LIMIT = 60

/** Without the fixes and the evidence, which a whole finding also carries. */
function withoutDetails({ verdict, problems }: Assessment): Assessment {
  return { verdict, problems: problems.map(({ code, severity, message }) => ({ code, severity, message })) }
}

function toAttempt(row: AttemptRow): AssessedAttempt {
  return {
    server: row.server,
    startedAt: row.started_at,
    finishedAt: row.finished_at,
    outcome: row.outcome,
    cause: row.cause,
    detail: row.detail,
    endpoint: fromJson(row.endpoint_json) as Attempt['endpoint'],
    software: fromJson(row.software_json) as Attempt['software'],
    steps: fromJson(row.steps_json) as Attempt['steps'],
    retry: fromJson(row.retry_json) as Attempt['retry'],
    assessment: fromJson(row.assessment_json) as Assessment | null,
  }
}

/** Every attempt, with its steps and times. */
export function attemptStore({ db }: { db: Database }) {
  const insert = db.prepare(`
    INSERT OR REPLACE INTO attempts (realm, server, made_by, sweep_id, position, started_at, connecting_at, sending_at,
      finished_at, outcome, cause, detail, endpoint_json, software_json, retry_json, steps_json, assessment_json)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`)
  const selectLastCause = db
    .prepare<[Realm, string], StoredCode | null>(
      "SELECT cause FROM attempts WHERE realm = ? AND server = ? AND outcome != 'not-tried' ORDER BY started_at DESC LIMIT 1",
    )
    .pluck()

  const selectLastDeepPass = db
    .prepare<[Realm, string], number>(
      `SELECT started_at FROM attempts WHERE realm = ? AND server = ?
        AND outcome = 'reachable' AND made_by != 'check' AND assessment_json IS NOT NULL ORDER BY started_at DESC LIMIT 1`,
    )
    .pluck()
  const selectSince = db.prepare<[Realm, string, number], Omit<BriefAttempt, 'assessment'> & { json: string | null }>(`
    SELECT server, made_by AS by, finished_at AS finishedAt, outcome, cause, detail, assessment_json AS json
    FROM attempts WHERE realm = ? AND server = ? AND started_at >= ? ORDER BY started_at DESC LIMIT ${HISTORY_LIMIT}`)

  return {
    add(source: AttemptSource, attempt: Attempt, assessment: Assessment | null = null): void {
      const sweepPosition = source.by === 'sweep' ? [source.sweepId, source.order] : [null, null]
      const { connectingAt, sendingAt } = phaseStarts(attempt.steps)
      const times = [attempt.startedAt, connectingAt, sendingAt, attempt.finishedAt]
      const verdict = [attempt.outcome, attempt.cause, attempt.detail]
      const json = [attempt.endpoint, attempt.software, attempt.retry, attempt.steps].map(toJson)
      insert.run(
        source.realm,
        attempt.server,
        source.by,
        sweepPosition,
        times,
        verdict,
        json,
        toJson(assessment && withoutDetails(assessment)),
      )
    },

    /** The latest attempts at a server, oldest first. */
    history(realm: Realm, server: string): PastAttempt[] {
      return db
        .prepare<[Realm, string, number], AttemptRow>(
          'SELECT * FROM attempts WHERE realm = ? AND server = ? ORDER BY started_at DESC LIMIT ?',
        )
        .all(realm, server, HISTORY_LIMIT)
        .map((row) => ({ ...toAttempt(row), by: row.made_by, sweepId: row.sweep_id }))
        .reverse()
    },

    /** Those since `from`, or since the last deep one that passed if that is earlier. Such a pass covers all before it. */
    recent(realm: Realm, server: string, from: number): BriefAttempt[] {
      return selectSince
        .all(realm, server, Math.min(from, selectLastDeepPass.get(realm, server) ?? 0))
        .map((row) => ({ ...row, assessment: fromJson(row.json) as Assessment | null }))
        .reverse()
    },

    /** Why the latest attempt at a server failed. Null if it did not, or if there was none. */
    lastCause: (realm: Realm, server: string): StoredCode | null => selectLastCause.get(realm, server) ?? null,

    /** Where servers last answered, the latest first, leaving out any that has failed or asked for a pause since. */
    lastAnswered(realm: Realm): Endpoint[] {
      // Both halves walk the index of sweeps backwards, so the newest rows will do, and no recording's are read.
      const hasAnswered = `+a.realm = @realm AND outcome = 'reachable' AND endpoint_json IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM schedules c WHERE c.realm = @realm AND c.server = a.server)
        AND NOT EXISTS (SELECT 1 FROM attempts b WHERE b.realm = @realm AND b.server = a.server
          AND b.started_at > a.started_at AND b.outcome != 'not-tried')`
      const select = db.prepare<{ realm: Realm }, string>(`
        SELECT * FROM (
          SELECT endpoint_json, id FROM attempts a WHERE sweep_id IS NULL AND position IS NULL AND ${hasAnswered}
          ORDER BY id DESC LIMIT ${CONTROL_SERVER_LIMIT})
        UNION ALL SELECT * FROM (
          SELECT endpoint_json, a.id FROM sweeps s CROSS JOIN attempts a ON a.sweep_id = s.id
          WHERE s.realm = @realm AND NOT s.imported AND ${hasAnswered}
          ORDER BY s.id DESC, a.position DESC LIMIT ${CONTROL_SERVER_LIMIT})
        ORDER BY 2 DESC LIMIT ${CONTROL_SERVER_LIMIT}`)
      return select
        .pluck()
        .all({ realm })
        .map((json) => fromJson(json) as Endpoint)
    },

    inSweep(sweepId: number, order: number): AssessedAttempt | null {
      const row = db
        .prepare<[number, number], AttemptRow>('SELECT * FROM attempts WHERE sweep_id = ? AND position = ?')
        .get(sweepId, order)
      return row ? toAttempt(row) : null
    },

    /** A sweep's attempts by their place in the queue. */
    allInSweep(sweepId: number): Map<number, AssessedAttempt> {
      const rows = db.prepare<[number], AttemptRow>('SELECT * FROM attempts WHERE sweep_id = ?').all(sweepId)
      return new Map(rows.map((row) => [row.position, toAttempt(row)]))
    },

    /** A sweep's attempts stay for as long as it does. */
    prune(before: number): void {
      db.prepare('DELETE FROM attempts WHERE sweep_id IS NULL AND finished_at < ?').run(before)
    },
  }
}
