import type { Handlers } from '../../../shared/api/define.ts'
import type { historyCommands } from '../../../shared/api/history.ts'
import { attemptStore } from '../../store/attempts.ts'
import { scheduleStore } from '../../store/schedules.ts'
import type { Context } from '../app/context.ts'
import { forgetSchedules } from '../history/forget.ts'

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
