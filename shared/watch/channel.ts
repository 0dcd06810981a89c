import { z } from 'zod'

/** A place that alerts are sent to. Its URL and its token are secrets, and never go back to the window. */
export const Channel = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('matrix'), homeserver: z.string(), room: z.string(), token: z.string() }),
  /** An empty token is none. */
  z.object({ kind: z.literal('ntfy'), url: z.string(), token: z.string() }),
  z.object({ kind: z.enum(['discord', 'slack', 'webhook']), url: z.string() }),
])
export type Channel = z.infer<typeof Channel>
export type ChannelKind = Channel['kind']

/** Where a channel's secrets are between runs: sealed by the keychain, in a file that is not, or nowhere. */
export const Keeping = z.enum(['encrypted', 'plain', 'memory'])
export type Keeping = z.infer<typeof Keeping>

/** How the alerts to one place are faring. */
export const Delivery = z.object({
  /** Why the last one did not arrive. Null once one has. */
  problem: z.string().nullable(),
  waiting: z.int(),
  deliveredAt: z.number().nullable(),
})
export type Delivery = z.infer<typeof Delivery>

export const ListedChannel = Delivery.extend({
  id: z.int(),
  kind: z.enum(['matrix', 'ntfy', 'discord', 'slack', 'webhook']),
  /** Its room or its host, which is no secret. */
  place: z.string(),
  keeping: Keeping,
  /** Its secrets are not at hand, so nothing is sent until they are given again. */
  isLocked: z.boolean(),
})
export type ListedChannel = z.infer<typeof ListedChannel>
