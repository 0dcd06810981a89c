import { z } from 'zod'

/** The part of a Matrix channel that is no secret, as it was typed. */
export const MatrixTarget = z.object({ homeserver: z.string(), room: z.string() })
export type MatrixTarget = z.infer<typeof MatrixTarget>

/** Where alerts are sent. Its URL and its token are secrets, and never go back to the window. */
export const AlertChannel = z.discriminatedUnion('kind', [
  MatrixTarget.extend({ kind: z.literal('matrix'), token: z.string() }),
  /** An empty token is none. */
  z.object({ kind: z.literal('ntfy'), url: z.string(), token: z.string() }),
  /** A heartbeat gets no alerts. It is called after each good round. */
  z.object({ kind: z.enum(['discord', 'slack', 'webhook', 'heartbeat']), url: z.string() }),
])
export type AlertChannel = z.infer<typeof AlertChannel>
export type ChannelKind = AlertChannel['kind']

/** Where a channel's secrets are between runs: encrypted with the keychain, in an unencrypted file, or not saved. */
export const SecretStorage = z.enum(['encrypted', 'plain', 'memory'])
export type SecretStorage = z.infer<typeof SecretStorage>

/** The state of delivery to one channel, or to the desktop. */
export const DeliveryStatus = z.object({
  /** Why the last one did not arrive. Null once one has. */
  problem: z.string().nullable(),
  waiting: z.int(),
  deliveredAt: z.number().nullable(),
})
export type DeliveryStatus = z.infer<typeof DeliveryStatus>

export const ListedChannel = DeliveryStatus.extend({
  id: z.int(),
  kind: z.enum(['matrix', 'ntfy', 'discord', 'slack', 'webhook', 'heartbeat']),
  /** Its room or its host, which is not secret. */
  place: z.string(),
  /** Null for the other kinds, whose whole URL is the secret. */
  matrix: MatrixTarget.nullable(),
  keeping: SecretStorage,
  /** Its secrets cannot be read, so nothing is sent until the user enters them again. */
  isLocked: z.boolean(),
})
export type ListedChannel = z.infer<typeof ListedChannel>

export const CHANNEL_LABELS: Record<ChannelKind, string> = {
  matrix: 'Matrix',
  ntfy: 'ntfy',
  discord: 'Discord',
  slack: 'Slack',
  webhook: 'Webhook',
  heartbeat: 'Heartbeat',
}

export const SECRET_STORAGE_NOTES: Record<SecretStorage, string> = {
  encrypted: "Kept encrypted, with this computer's keychain.",
  plain: 'Kept unencrypted, in a file that only your account can read.',
  memory: 'Kept only until Fedlens closes.',
}

/** The subject of a sentence: "Discord at discord.com". */
export function nameOfChannel({ kind, place }: { kind: ChannelKind; place: string }): string {
  if (kind === 'matrix') return `The Matrix room ${place}`
  return kind === 'webhook' || kind === 'heartbeat' ? `The ${kind} at ${place}` : `${CHANNEL_LABELS[kind]} at ${place}`
}
