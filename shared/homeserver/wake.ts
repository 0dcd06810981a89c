import { z } from 'zod'
import { plural } from '../basics/text.ts'

export const WakePlan = z.object({
  origin: z.string(),
  destinations: z.int(),
  checks: z.array(z.object({ name: z.enum(['key', 'server']), passed: z.boolean(), message: z.string() })),
  ready: z.boolean(),
})
export type WakePlan = z.infer<typeof WakePlan>

export function describeWake({ origin, destinations }: WakePlan): string {
  return (
    `A wake sends one empty transaction, signed as ${origin}, to ${destinations === 1 ? '' : 'each of '}${plural(destinations, 'destination')}. ` +
    'Each server that accepts it sends its undelivered messages, so expect a burst of inbound traffic.'
  )
}
