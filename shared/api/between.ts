import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { PairResult } from '../between/result.ts'
import { PairJson } from '../findings/json.ts'
import { OutboundResult } from '../homeserver/outbound-result.ts'
import { NetworkOverrides } from './check.ts'
import { command } from './define.ts'

const Name = z.string().max(2000)

/**
 * `askWhy` is for a user who has agreed to `reasonSteps`. `shown` is the server on screen: its viewpoint holds for it
 * alone, and with `keepsCheck`, a check of it from the last minute is not repeated.
 */
const PairRequest = z.object({
  servers: z.tuple([Name, Name]),
  realm: Realm,
  askWhy: z.boolean().optional(),
  shown: NetworkOverrides.extend({ server: Name, keepsCheck: z.boolean() }).optional(),
})
export type PairRequest = z.infer<typeof PairRequest>

export const betweenCommands = {
  /** Returns when the test ends. A connected homeserver that is one of the two is asked as its admin. */
  'between.diagnose': command(PairRequest, PairResult),
  /** The same for other programs, in the documented JSON. */
  'between.run': command(PairRequest, PairJson),
  /**
   * Reads a connected homeserver's row for a server afresh. Where that has a backoff, it asks the homeserver whether
   * it reaches the server, which leaves the backoff as it is. Null where there is none.
   */
  'between.reachIfHeld': command(z.object({ homeserverId: z.int(), server: Name }), OutboundResult.nullable()),
  /** The last test of a server with the other, or with any server that it was named before. */
  'between.latest': command(z.object({ server: Name, other: Name.nullable(), realm: Realm }), PairResult.nullable()),
}
