import type { Realm } from '../../../shared/app/realm.ts'
import type { PairResult, PastResult } from '../../../shared/between/result.ts'
import { fromJson, type Database } from './database.ts'

const HISTORY_LIMIT = 10
const STATUS_LIMIT = 2000
const BOTH = '((first = @a AND second = @b) OR (first = @b AND second = @a))'

type StoredReport = Omit<PairResult, 'history'>

/** Every test between two servers, whichever of them was named first. */
export function pairStore({ db }: { db: Database }) {
  function select(where: string, values: object): StoredReport[] {
    const sql = `SELECT report_json FROM pairs WHERE realm = @realm AND ${where} ORDER BY id DESC LIMIT ${HISTORY_LIMIT}`
    const rows = db.prepare<object, string>(sql).pluck().all(values)
    return rows.map((json) => fromJson(json) as StoredReport)
  }

  const selectAny = db.prepare<{ realm: Realm; server: string }>(`
    SELECT 1 FROM pairs WHERE realm = @realm AND first = @server
    UNION ALL SELECT 1 FROM pairs WHERE realm = @realm AND second = @server`)
  const selectDistinct = db
    .prepare<{ realm: Realm; server: string }, string>(
      `SELECT report_json FROM pairs WHERE id IN (
        SELECT max(id) FROM (
          SELECT * FROM pairs WHERE realm = @realm AND first = @server
          UNION ALL SELECT * FROM pairs WHERE realm = @realm AND second = @server
          ORDER BY id DESC LIMIT ${STATUS_LIMIT})
        GROUP BY first, second,
          json_extract(report_json, '$.about', '$.standing.homeserver', '$.directions[0].status', '$.directions[1].status'),
          (SELECT group_concat(json_extract(value, '$.code', '$.blame.server')) FROM json_each(report_json, '$.findings')))
      ORDER BY id`,
    )
    .pluck()

  /** Newest first. */
  function history(realm: Realm, a: string, b: string, before = Infinity): PastResult[] {
    return select(`${BOTH} AND finished_at < @before`, { realm, a, b, before }).map(
      ({ verdict, conclusive, summary, finishedAt }) => ({
        verdict,
        conclusive,
        summary,
        finishedAt,
      }),
    )
  }

  return {
    history,

    add(realm: Realm, report: PairResult): void {
      const json = JSON.stringify({ ...report, history: undefined })
      db.prepare('INSERT INTO pairs VALUES (NULL, ?, ?, ?, ?, ?)').run(
        realm,
        ...report.servers,
        report.finishedAt,
        json,
      )
    },

    /** A server's tests with any other, without their history. Of several that had the same result, only the last. */
    distinct(realm: Realm, server: string): PairResult[] {
      // The grouping is slow even with no rows, and most watched servers have none.
      if (selectAny.get({ realm, server }) === undefined) return []
      return selectDistinct.all({ realm, server }).map((json) => ({ ...(fromJson(json) as StoredReport), history: [] }))
    },

    forget(realm: Realm, a: string, b: string): void {
      db.prepare(`DELETE FROM pairs WHERE realm = @realm AND ${BOTH}`).run({ realm, a, b })
    },

    prune(before: number): void {
      db.prepare('DELETE FROM pairs WHERE finished_at < ?').run(before)
    },
  }
}
