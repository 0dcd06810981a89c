import { z } from 'zod'
import { CheckReport, CheckStep } from '../check/report.ts'
import { Realm } from '../app/realm.ts'
import { CheckJson } from '../findings/json.ts'
import { command } from './define.ts'

const Subject = z.object({ server: z.string().max(2000), realm: Realm })

/** Another way to look at one server, this once: through this resolver, or at a private address too. */
export const Viewpoint = z.object({ dns: z.string().optional(), allowPrivate: z.boolean().optional() })
export type Viewpoint = z.infer<typeof Viewpoint>

/** `thorough` is for a user who has agreed to `THOROUGH_SENDS`. */
const CheckRequest = Subject.extend({
  ...Viewpoint.shape,
  ignoreBackoff: z.boolean().optional(),
  thorough: z.boolean().optional(),
})
export type CheckRequest = z.infer<typeof CheckRequest>

export const checkCommands = {
  /** Returns when the check ends; `check.progress` follows it. */
  'check.diagnose': command(CheckRequest, CheckReport),
  /** The same for other programs, in the documented JSON. */
  'check.run': command(CheckRequest, CheckJson),
  'check.latest': command(Subject, CheckReport.nullable()),
  /** The servers that were last checked, newest first. */
  'check.recent': command(
    z.null(),
    z.array(
      CheckReport.pick({ server: true, verdict: true, conclusive: true, summary: true, finishedAt: true }).extend({
        realm: Realm,
      }),
    ),
  ),
}

export const checkEvents = {
  /** Every step so far, at most ten times a second. */
  'check.progress': Subject.extend({ steps: z.array(CheckStep) }),
}
