import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { CheckResult, CheckStep } from '../check/result.ts'
import { CheckJson } from '../findings/json.ts'
import { PastAttempt } from '../history/assessment.ts'
import { Schedule } from '../history/schedule.ts'
import { command } from './define.ts'

const ByServer = z.object({ server: z.string().max(2000), realm: Realm })

/** Settings that apply to one check only. */
export const NetworkOverrides = z.object({ dns: z.string().optional(), allowPrivate: z.boolean().optional() })
export type NetworkOverrides = z.infer<typeof NetworkOverrides>

/** `thorough` is for a user who has agreed to `THOROUGH_SENDS`. */
const CheckRequest = ByServer.extend({
  ...NetworkOverrides.shape,
  ignoreBackoff: z.boolean().optional(),
  thorough: z.boolean().optional(),
})
export type CheckRequest = z.infer<typeof CheckRequest>

export const checkCommands = {
  /** Returns when the check ends; `check.progress` follows it. */
  'check.diagnose': command(CheckRequest, CheckResult),
  /** The same for other programs, in the documented JSON. */
  'check.run': command(CheckRequest, CheckJson),

  /** A server's schedule and its latest attempts, oldest first. */
  'history.get': command(ByServer, z.object({ schedule: Schedule.nullable(), attempts: z.array(PastAttempt) })),
  /** Makes a server due now. A wait that the server itself asked for still applies. */
  'history.forgetSchedule': command(ByServer, z.null()),
}

export const checkEvents = {
  /** Every step so far, at most ten times a second. */
  'check.progress': ByServer.extend({ steps: z.array(CheckStep) }),
}
