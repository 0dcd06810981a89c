import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { PairReport } from '../between/report.ts'
import { Viewpoint } from './check.ts'
import { command } from './define.ts'

const Name = z.string().max(2000)

export const betweenCommands = {
  /**
   * Returns when the test ends. A connected homeserver that is one of the two is asked as its admin. `askWhy` is for a
   * user who has agreed to `reasonSteps`. `shown` is the server on screen: its viewpoint holds for it alone, and with
   * `keepsCheck`, a check of it from the last minute is not repeated.
   */
  'between.run': command(
    z.object({
      servers: z.tuple([Name, Name]),
      realm: Realm,
      askWhy: z.boolean().optional(),
      shown: Viewpoint.extend({ server: Name, keepsCheck: z.boolean() }).optional(),
    }),
    PairReport,
  ),
  /** The last test of a server with the other, or with any server that it was named before. */
  'between.latest': command(z.object({ server: Name, other: Name.nullable(), realm: Realm }), PairReport.nullable()),
}
