import type { Homeserver } from '../../shared/homeserver/types.ts'
import type { Database } from './database.ts'

export type HomeserverIdentity = Pick<Homeserver, 'realm' | 'url' | 'serverName' | 'userId' | 'version'>

const COLUMNS = `id, realm, url, server_name AS serverName, user_id AS userId, version, token_keeping AS tokenKeeping,
  token_file AS tokenFile, polled_at AS polledAt, triage_sweep_id AS triageSweepId`

/** The homeservers that have been connected. One is known by its URL, so a kept token can go to no other. */
export function homeserverStore({ db }: { db: Database }) {
  return {
    /** Returns its ID. */
    save(identity: HomeserverIdentity): number {
      const upsert = db.prepare(`
        INSERT INTO homeservers (realm, url, server_name, user_id, version)
        VALUES (@realm, @url, @serverName, @userId, @version)
        ON CONFLICT DO UPDATE SET server_name = @serverName, user_id = @userId, version = @version
        RETURNING id`)
      return upsert.pluck().get(identity) as number
    },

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
