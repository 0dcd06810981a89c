import { z } from 'zod'
import { PastAttempt } from '../history/assessment.ts'
import { Realm } from '../app/realm.ts'
import { Schedule } from '../history/schedule.ts'
import { command } from './define.ts'

export const historyCommands = {
  /** A server's schedule and its latest attempts, oldest first. */
  'history.get': command(
    z.object({ server: z.string(), realm: Realm }),
    z.object({ schedule: Schedule.nullable(), attempts: z.array(PastAttempt) }),
  ),
  /** Makes a server due now. A wait that it stated itself still holds. */
  'history.forgetSchedule': command(z.object({ server: z.string(), realm: Realm }), z.null()),
}
