import type { Handlers } from '../../shared/api/define.ts'
import type { historyCommands } from '../../shared/api/history.ts'
import type { Context } from '../core/app/context.ts'
import { attemptStore } from '../core/store/attempts.ts'
import { scheduleStore } from '../core/store/schedules.ts'
import { forgetSchedules } from '../features/sweep/history/forget.ts'

export function historyHandlers(context: Context): Handlers<typeof historyCommands> {
  return {
    'history.get': ({ server, realm }) => ({
      schedule: context.use(scheduleStore).get(realm, server),
      attempts: context.use(attemptStore).history(realm, server),
    }),
    'history.forgetSchedule'({ server, realm }) {
      forgetSchedules(context, realm, [server])
      return null
    },
  }
}
