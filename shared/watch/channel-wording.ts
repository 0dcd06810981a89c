import type { ChannelKind, Keeping } from './channel.ts'

export const CHANNEL_LABELS: Record<ChannelKind, string> = {
  matrix: 'Matrix',
  ntfy: 'ntfy',
  discord: 'Discord',
  slack: 'Slack',
  webhook: 'Webhook',
}

export const KEEPING_NOTES: Record<Keeping, string> = {
  encrypted: "Kept encrypted, with this computer's keychain.",
  plain: 'Kept unencrypted, in a file that only your account can read.',
  memory: 'Kept only until Fedlens closes.',
}

/** The subject of a sentence: "Discord at discord.com". */
export function nameOfChannel({ kind, place }: { kind: ChannelKind; place: string }): string {
  if (kind === 'matrix') return `The Matrix room ${place}`
  return kind === 'webhook' ? `The webhook at ${place}` : `${CHANNEL_LABELS[kind]} at ${place}`
}
