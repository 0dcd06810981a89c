import type { Homeserver } from '../../../shared/homeserver/homeserver.ts'
import type { TriageOutbound } from '../../../shared/homeserver/outbound-result.ts'
import { fromJson, toJson, type Database } from './database.ts'

export type HomeserverIdentity = Pick<Homeserver, 'realm' | 'url' | 'serverName' | 'userId' | 'version'> &
  Partial<Pick<Homeserver, 'sshHost'>>

/** The `url` column is unique, so a second homeserver at one URL is stored as `URL#name`, or `URL#name HOST`. */
const BASE_URL = "substr(url, 1, instr(url || '#', '#') - 1)"

const COLUMNS = `id, realm, ${BASE_URL} AS url, ssh_host AS sshHost, server_name AS serverName, user_id AS userId,
  version, token_keeping AS tokenKeeping, token_file AS tokenFile, polled_at AS polledAt,
  triage_sweep_id AS triageSweepId, woke_at AS wokeAt`

/**
 * The homeservers that have been connected. One is known by its URL and its SSH host, so a kept token can go to no
 * other, and by its name, since a tunnel made by hand leads to different homeservers on different days.
 */
export function homeserverStore({ db }: { db: Database }) {
  function save(identity: HomeserverIdentity): Homeserver {
    const { realm, url, serverName, userId, sshHost = null } = identity
    const atUrl = db
      .prepare<[string, string, string | null], Homeserver>(
        `SELECT ${COLUMNS} FROM homeservers WHERE realm = ? AND ${BASE_URL} = ? AND ssh_host IS ? ORDER BY polled_at DESC`,
      )
      .all(realm, url, sshHost)
    // Without a user ID the name is only a guess from the URL.
    const known = atUrl.find((one) => one.serverName === serverName || userId === null || one.userId === null)
    if (known && userId === null) return known

    const sql = known
      ? 'UPDATE homeservers SET server_name = @serverName, user_id = @userId, version = @version WHERE id = @id'
      : `INSERT INTO homeservers (realm, url, ssh_host, server_name, user_id, version)
        VALUES (@realm, @url, @sshHost, @serverName, @userId, @version)`
    const directUrl = atUrl.length > 0 ? `${url}#${serverName}` : url
    const storedUrl = sshHost === null ? directUrl : `${url}#${serverName} ${sshHost}`
    const values = { ...identity, id: known?.id, url: storedUrl, sshHost }
    return db.prepare(`${sql} RETURNING ${COLUMNS}`).get(values) as Homeserver
  }

  return {
    save: (identity: HomeserverIdentity): Homeserver => db.transaction(save).immediate(identity),

    list(): Homeserver[] {
      return db.prepare<[], Homeserver>(`SELECT ${COLUMNS} FROM homeservers ORDER BY id`).all()
    },

    get(id: number): Homeserver | null {
      return db.prepare<[number], Homeserver>(`SELECT ${COLUMNS} FROM homeservers WHERE id = ?`).get(id) ?? null
    },

    setTokenKeeping(id: number, keeping: Homeserver['tokenKeeping'], file: string | null): void {
      db.prepare('UPDATE homeservers SET token_keeping = ?, token_file = ? WHERE id = ?').run(keeping, file, id)
    },

    setPolledAt(id: number, at: number): void {
      db.prepare('UPDATE homeservers SET polled_at = ? WHERE id = ?').run(at, id)
    },

    setTriage(id: number, sweepId: number): void {
      db.prepare('UPDATE homeservers SET triage_sweep_id = ? WHERE id = ?').run(sweepId, id)
    },

    setWokeAt(id: number, at: number): void {
      db.prepare('UPDATE homeservers SET woke_at = ? WHERE id = ?').run(at, id)
    },

    setReach(id: number, reach: TriageOutbound): void {
      db.prepare('UPDATE homeservers SET reach_json = ? WHERE id = ?').run(toJson(reach), id)
    },

    reach(id: number): TriageOutbound | null {
      const select = db.prepare<[number], string | null>('SELECT reach_json FROM homeservers WHERE id = ?')
      return fromJson(select.pluck().get(id) ?? null) as TriageOutbound | null
    },

    /** With its destinations and all their history. */
    delete(id: number): void {
      db.prepare('DELETE FROM homeservers WHERE id = ?').run(id)
    },

    /** A demo homeserver is deleted as its process ends. This takes those that a crash left behind. */
    prune(before: number): void {
      db.prepare("DELETE FROM homeservers WHERE realm = 'demo' AND polled_at < ?").run(before)
    },
  }
}
