import type { Realm } from '../../../shared/app/realm.ts'
import type { Clock } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { correctForClockChange } from '../backoff/schedule.ts'
import { fromJson, type Database } from './database.ts'

/** Fedlens's own retry schedule for each destination. */
export function scheduleStore({ db, clock }: { db: Database; clock: Clock }) {
  const select = db
    .prepare<[Realm, string], string>('SELECT schedule_json FROM schedules WHERE realm = ? AND server = ?')
    .pluck()
  const replace = db.prepare('INSERT OR REPLACE INTO schedules VALUES (?, ?, ?)')
  const remove = db.prepare('DELETE FROM schedules WHERE realm = ? AND server = ?')

  return {
    get(realm: Realm, server: string): Schedule | null {
      const schedule = fromJson(select.get(realm, server) ?? null) as Schedule | null
      return schedule && correctForClockChange(schedule, clock.now())
    },

    all(realm: Realm): { server: string; schedule: Schedule }[] {
      return db
        .prepare<[Realm], { server: string; json: string }>(
          'SELECT server, schedule_json AS json FROM schedules WHERE realm = ? ORDER BY server',
        )
        .all(realm)
        .map(({ server, json }) => ({
          server,
          schedule: correctForClockChange(fromJson(json) as Schedule, clock.now()),
        }))
    },

    /** Null clears it. */
    set(realm: Realm, server: string, schedule: Schedule | null): void {
      if (schedule) replace.run(realm, server, JSON.stringify(schedule))
      else remove.run(realm, server)
    },
  }
}
