import type { Realm } from '../../../shared/app/realm.ts'
import { isSameAddress, type Homeserver, type HomeserverAddress } from '../../../shared/homeserver/homeserver.ts'
import type { TriageOutbound } from '../../../shared/homeserver/outbound-result.ts'
import { fromJson, toJson, type Database } from './database.ts'

/** What tells one homeserver from another, besides its name. */
interface InstallationMarks {
  /** When its first account was made. Null if the homeserver does not tell. */
  installedAt: number | null
  /** Every address at which it has been signed in to. Only `url` and `sshHost` may get its saved token. */
  addresses: HomeserverAddress[]
}

export type StoredHomeserver = Homeserver & InstallationMarks

export type HomeserverIdentity = Pick<
  StoredHomeserver,
  'realm' | 'url' | 'sshHost' | 'serverName' | 'userId' | 'version' | 'installedAt'
>

/** The `url` column is unique, though homeservers may take turns at one URL, as behind a tunnel. So it has a fragment. */
const UNIQUE_URL = "@url || '#' || hex(randomblob(8))"
const BASE_URL = "substr(url, 1, instr(url || '#', '#') - 1)"

const COLUMNS = `id, realm, ${BASE_URL} AS url, ssh_host AS sshHost, server_name AS serverName, user_id AS userId,
  version, token_keeping AS tokenKeeping, token_file AS tokenFile, polled_at AS polledAt,
  triage_sweep_id AS triageSweepId, woke_at AS wokeAt`

/** The homeservers that have been connected. */
export function homeserverStore({ db }: { db: Database }) {
  function stored(realm: Realm): StoredHomeserver[] {
    return db
      .prepare<[Realm], Homeserver & { installedAt: number | null; json: string | null }>(
        `SELECT ${COLUMNS}, installed_at AS installedAt, addresses_json AS json FROM homeservers WHERE realm = ? ORDER BY id`,
      )
      .all(realm)
      .map(({ json, ...homeserver }) => {
        const { url, sshHost } = homeserver
        return { ...homeserver, addresses: (fromJson(json) as HomeserverAddress[] | null) ?? [{ url, sshHost }] }
      })
  }

  function write(homeserver: StoredHomeserver): Homeserver {
    const sql = `UPDATE homeservers SET url = ${UNIQUE_URL}, ssh_host = @sshHost, server_name = @serverName,
      user_id = @userId, version = @version, installed_at = @installedAt, addresses_json = @addresses
      WHERE id = @id RETURNING ${COLUMNS}`
    return db.prepare(sql).get({ ...homeserver, addresses: toJson(homeserver.addresses) }) as Homeserver
  }

  return {
    stored,

    insert(identity: HomeserverIdentity): Homeserver {
      const sql = `INSERT INTO homeservers (realm, url, ssh_host, server_name, user_id, version, installed_at)
        VALUES (@realm, ${UNIQUE_URL}, @sshHost, @serverName, @userId, @version, @installedAt) RETURNING ${COLUMNS}`
      return db.prepare(sql).get(identity) as Homeserver
    },

    /** Adds what a new sign-in showed. The entry keeps its own address, which its saved token is for. */
    update(known: StoredHomeserver, identity: HomeserverIdentity): Homeserver {
      const { url, sshHost } = identity
      const { serverName, userId, version } = identity.userId === null ? known : identity
      const addresses = [...known.addresses.filter((one) => !isSameAddress(one, identity)), { url, sshHost }]
      const installedAt = identity.installedAt ?? known.installedAt
      return write({ ...known, serverName, userId, version, installedAt, addresses })
    },

    /** Only for an entry that has no saved token. */
    setAddress(id: number, address: HomeserverAddress): void {
      const known = stored('own').find((one) => one.id === id)
      if (known) write({ ...known, ...address })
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
