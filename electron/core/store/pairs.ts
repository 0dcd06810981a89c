import type { Realm } from '../../../shared/app/realm.ts'
import type { PairResult, PastResult } from '../../../shared/between/result.ts'
import { fromJson, type Database } from './database.ts'

const HISTORY_LIMIT = 10
const BOTH = '((first = @a AND second = @b) OR (first = @b AND second = @a))'

type StoredReport = Omit<PairResult, 'history'>

/** Every test between two servers, whichever of them was named first. */
export function pairStore({ db }: { db: Database }) {
  function select(where: string, values: object, limit: number): StoredReport[] {
    const sql = `SELECT report_json FROM pairs WHERE realm = @realm AND ${where} ORDER BY id DESC LIMIT ${limit}`
    const rows = db.prepare<object, string>(sql).pluck().all(values)
    return rows.map((json) => fromJson(json) as StoredReport)
  }

  /** Newest first. */
  function history(realm: Realm, a: string, b: string, limit = HISTORY_LIMIT): PastResult[] {
    return select(BOTH, { realm, a, b }, limit).map(({ verdict, conclusive, summary, finishedAt }) => ({
      verdict,
      conclusive,
      summary,
      finishedAt,
    }))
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

    /** The last test of a server with the other, or where that is null, the last in which it was named first. */
    latest(realm: Realm, server: string, other: string | null): PairResult | null {
      const [report] =
        other === null ? select('first = @a', { realm, a: server }, 1) : select(BOTH, { realm, a: server, b: other }, 1)
      return report ? { ...report, history: history(realm, ...report.servers, HISTORY_LIMIT + 1).slice(1) } : null
    },

    prune(before: number): void {
      db.prepare('DELETE FROM pairs WHERE finished_at < ?').run(before)
    },
  }
}
