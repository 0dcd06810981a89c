import { z } from 'zod'

export const CapabilityStatus = z.enum(['ok', 'broken', 'unknown'])
export type CapabilityStatus = z.infer<typeof CapabilityStatus>

/** What other servers can do with this one. `ok` means that nothing on the way in stops it. */
export const Capabilities = z.object({
  messages: CapabilityStatus,
  joins: CapabilityStatus,
  invites: CapabilityStatus,
  encryption: CapabilityStatus,
  media: CapabilityStatus,
  /** Whether it can reach others, which only the homeserver itself can tell. */
  outbound: CapabilityStatus,
})
export type Capabilities = z.infer<typeof Capabilities>
export type Capability = keyof Capabilities

/** Those that can be tested from outside. */
export const WAY_IN = ['messages', 'joins', 'invites', 'encryption', 'media'] as const satisfies Capability[]

export const UNTESTED: Capabilities = {
  messages: 'unknown',
  joins: 'unknown',
  invites: 'unknown',
  encryption: 'unknown',
  media: 'unknown',
  outbound: 'unknown',
}
