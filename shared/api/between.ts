import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { PairResult } from '../between/result.ts'
import { PairJson } from '../findings/json.ts'
import { OutboundResult } from '../homeserver/outbound-result.ts'
import { NetworkOverrides } from './check.ts'
import { command } from './define.ts'

const Name = z.string().max(2000)

/**
 * `askWhy` is for a user who has agreed to `reasonSteps`. `shown` is the server on screen: its overrides apply
 * only to it, and with `keepsCheck`, a check of it from the last minute is reused.
 */
const PairRequest = z.object({
  servers: z.tuple([Name, Name]),
  realm: Realm,
  askWhy: z.boolean().optional(),
  shown: NetworkOverrides.extend({ server: Name, keepsCheck: z.boolean() }).optional(),
})
export type PairRequest = z.infer<typeof PairRequest>

export const betweenCommands = {
  /** Returns when the test ends. If one of the two is a connected homeserver, its admin API is used. */
  'between.diagnose': command(PairRequest, PairResult),
  /** The same for other programs, in the documented JSON. */
  'between.run': command(PairRequest, PairJson),
  /**
   * If the homeserver is backing off from the server, tests whether it can reach that server. The test does not change
   * the backoff. Null if there is no backoff.
   */
  'between.reachIfBackingOff': command(z.object({ homeserverId: z.int(), server: Name }), OutboundResult.nullable()),
}
