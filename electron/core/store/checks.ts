import type { Realm } from '../../../shared/app/realm.ts'
import type { CheckResult, ServerKeys } from '../../../shared/check/result.ts'
import { inboundFaults, inboundResults } from '../../../shared/status/inbound.ts'
import { fromJson, type Database } from './database.ts'

const WHICH = { any: 'TRUE', conclusive: 'conclusive', passed: "verdict != 'failing'" }
const RECENT_LIMIT = 12

const toReport = (json: string) => fromJson(json) as CheckResult

/** The reports that a later check is compared with, and every signing key that a check has seen. */
export function checkStore({ db }: { db: Database }) {
  const newest = (which: keyof typeof WHICH) =>
    `SELECT coalesce(max(id), 0) FROM checks WHERE realm = @realm AND server = @server AND ${WHICH[which]}`

  const selectAll = db
    .prepare<[Realm, string], string>('SELECT report_json FROM checks WHERE realm = ? AND server = ? ORDER BY id')
    .pluck()
  const all = (realm: Realm, server: string): CheckResult[] => selectAll.all(realm, server).map(toReport)

  return {
    all,

    /**
     * Reports are large and each check is in `attempts` too. So only those are kept that `latest` can return, or that
     * have a fault which no later check covers.
     */
    add(realm: Realm, report: CheckResult): void {
      const { server, finishedAt, verdict, conclusive } = report
      db.prepare('INSERT INTO checks VALUES (NULL, ?, ?, ?, ?, ?, ?)').run(
        realm,
        server,
        finishedAt,
        verdict,
        Number(conclusive),
        JSON.stringify(report),
      )
      const faultyAt = JSON.stringify(inboundFaults(inboundResults(all(realm, server))).map(({ at }) => at))
      db.prepare(
        `DELETE FROM checks WHERE realm = @realm AND server = @server
          AND id NOT IN ((${newest('any')}), (${newest('conclusive')}), (${newest('passed')}))
          AND finished_at NOT IN (SELECT value FROM json_each(@faultyAt))`,
      ).run({ realm, server, faultyAt })
    },

    latest(realm: Realm, server: string, which: keyof typeof WHICH = 'any'): CheckResult | null {
      const select = db.prepare<{ realm: Realm; server: string }, string>(
        `SELECT report_json FROM checks WHERE id = (${newest(which)})`,
      )
      const json = select.pluck().get({ realm, server })
      return json === undefined ? null : toReport(json)
    },

    /** The servers that were last checked, newest first. */
    recent(): { realm: Realm; server: string }[] {
      return db
        .prepare<[number], { realm: Realm; server: string }>(
          'SELECT realm, server FROM checks GROUP BY realm, server ORDER BY max(id) DESC LIMIT ?',
        )
        .all(RECENT_LIMIT)
    },

    forget(realm: Realm, server: string): void {
      db.prepare('DELETE FROM checks WHERE realm = ? AND server = ?').run(realm, server)
    },

    knownKeys(realm: Realm, server: string): KnownKey[] {
      return db
        .prepare<[Realm, string], KnownKey>(
          'SELECT key_id AS id, key, first_seen_at AS firstSeenAt, valid_until AS validUntil FROM seen_keys WHERE realm = ? AND server = ?',
        )
        .all(realm, server)
    },

    /** Only a key that signed its own document counts as seen. */
    addKeys(realm: Realm, { serverName, keys, validUntil }: ServerKeys, now: number): void {
      const upsert = db.prepare(`
        INSERT INTO seen_keys VALUES (?, ?, ?, ?, ?, ?, ?)
        ON CONFLICT DO UPDATE SET last_seen_at = excluded.last_seen_at, valid_until = excluded.valid_until`)
      for (const { id, key, signature } of keys)
        if (signature === 'valid') upsert.run(realm, serverName, id, key, now, now, validUntil ?? 0)
    },

    prune(before: number): void {
      db.prepare('DELETE FROM checks WHERE finished_at < ?').run(before)
      db.prepare('DELETE FROM seen_keys WHERE last_seen_at < ?').run(before)
    },
  }
}

/** A signing key that an earlier check of this server saw. */
export interface KnownKey {
  id: string
  key: string
  firstSeenAt: number
  validUntil: number
}
