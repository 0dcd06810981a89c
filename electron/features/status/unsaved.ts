import type { Realm } from '../../../shared/app/realm.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import type { PairResult } from '../../../shared/between/result.ts'
import type { CheckResult } from '../../../shared/check/result.ts'
import type { LogResult } from '../../../shared/log/result.ts'
import type { RoomResult } from '../../../shared/room/result.ts'
import type { OpenedLog } from '../../../shared/status/facts.ts'
import type { Context } from '../../core/app/context.ts'

/** Of each kind. */
const MAX_RESULTS = 20

interface RealmResults {
  /** With the name that was asked for, which may be no server name. */
  checks: { server: string; check: CheckResult }[]
  pairs: PairResult[]
  rooms: RoomResult[]
  log: OpenedLog | null
}

/**
 * The window's latest results, which count towards a status until Fedlens closes. Rooms and logs are never stored.
 * Nor is a check that sent nothing, or any result while the disk is full.
 */
export function unsavedResults(context: Context) {
  const empty = (): RealmResults => ({ checks: [], pairs: [], rooms: [], log: null })
  const byRealm: Record<Realm, RealmResults> = { own: empty(), demo: empty() }

  function change(realm: Realm, changes: Partial<RealmResults>): void {
    Object.assign(byRealm[realm], changes)
    context.events.emit('status.changed', null)
  }

  return {
    of: (realm: Realm): Readonly<RealmResults> => byRealm[realm],
    change,

    addCheck(realm: Realm, asked: string, check: CheckResult): void {
      const server = extractServerName(asked)?.name ?? asked
      const others = byRealm[realm].checks.filter((one) => one.server !== server)
      change(realm, { checks: [...others, { server, check }].slice(-MAX_RESULTS) })
    },

    addPair: (realm: Realm, pair: PairResult) =>
      change(realm, { pairs: [...byRealm[realm].pairs, pair].slice(-MAX_RESULTS) }),

    addRoom: (realm: Realm, room: RoomResult) =>
      change(realm, { rooms: [...byRealm[realm].rooms, room].slice(-MAX_RESULTS) }),

    setLog: (realm: Realm, { server, findings }: LogResult) =>
      change(realm, { log: { server, findings, openedAt: context.clock.now() } }),
  }
}
