import type { Realm } from '../../../../shared/app/realm.ts'
import type { Context } from '../../../core/app/context.ts'
import { isUnderStatedWait } from '../../../core/backoff/gate.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'

/** Clears Fedlens's own retry schedules, and returns how many there were. A wait that a server stated is not ours to forget. */
export function forgetSchedules(context: Context, realm: Realm, servers: readonly string[]): number {
  const schedules = context.use(scheduleStore)
  const isOurs = (server: string) => {
    const schedule = schedules.get(realm, server)
    return schedule !== null && !isUnderStatedWait(schedule, context.clock.now())
  }
  return context.transaction(() => {
    const forgotten = servers.filter(isOurs)
    for (const server of forgotten) schedules.set(realm, server, null)
    return forgotten.length
  })
}
