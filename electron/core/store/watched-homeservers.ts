import type { Reason } from '../../../shared/watch/homeserver.ts'
import type { Database } from './database.ts'
import type { ListName } from './watch.ts'

/** Whether the user wants to hear of a homeserver, and what they were last told of it. */
export interface Told {
  isOn: boolean
  isUnreadable: boolean
  isCutOff: boolean
  /** The destinations that were announced, and have not caught up since. */
  stuck: { server: string; reason: Reason; isTracked?: boolean }[]
}

const NOTHING_YET: Told = { isOn: true, isUnreadable: false, isCutOff: false, stuck: [] }

export function watchedHomeserverStore({ db }: { db: Database }) {
  const select = db
    .prepare<[number, ListName], string>(
      'SELECT record_json FROM watched_homeservers WHERE homeserver_id = ? AND list = ?',
    )
    .pluck()

  return {
    get: (id: number, list: ListName): Told => ({
      ...NOTHING_YET,
      ...(JSON.parse(select.get(id, list) ?? '{}') as Partial<Told>),
    }),

    put(id: number, list: ListName, told: Told): void {
      db.prepare('INSERT OR REPLACE INTO watched_homeservers VALUES (?, ?, ?)').run(id, list, JSON.stringify(told))
    },
  }
}
