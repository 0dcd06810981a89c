import type { Channel, ChannelKind } from '../../../../shared/watch/channel.ts'

export interface Field {
  name: 'homeserver' | 'room' | 'url' | 'token'
  label: string
  help: string
  placeholder: string
  isSecret?: boolean
  isOptional?: boolean
}

const webhookUrl = (help: string, placeholder: string): Field[] => [
  { name: 'url', label: 'Webhook URL', help, placeholder, isSecret: true },
]

export const FIELDS: Record<ChannelKind, Field[]> = {
  matrix: [
    {
      name: 'room',
      label: 'Room',
      help: 'Invite the account first, unless anyone may join. Alerts are not encrypted.',
      placeholder: '#alerts:example.com, an ID or a link',
    },
    {
      name: 'homeserver',
      label: "The account's homeserver",
      help: 'Best not your own, which cannot tell you that it is down.',
      placeholder: 'example.com',
    },
    {
      name: 'token',
      label: "The account's access token",
      help: 'Use an account made for this: your own messages never notify you.',
      placeholder: 'syt_…',
      isSecret: true,
    },
  ],
  ntfy: [
    {
      name: 'url',
      label: 'Topic URL',
      help: 'Anyone who knows an open topic can read it, so pick a name that is hard to guess.',
      placeholder: 'https://ntfy.sh/my-topic',
      isSecret: true,
    },
    {
      name: 'token',
      label: 'Access token (optional)',
      help: 'For a protected topic.',
      placeholder: 'tk_…',
      isSecret: true,
      isOptional: true,
    },
  ],
  discord: webhookUrl("In the channel's settings, under Integrations.", 'https://discord.com/api/webhooks/…'),
  slack: webhookUrl("In your Slack app's settings, under Incoming Webhooks.", 'https://hooks.slack.com/services/…'),
  webhook: webhookUrl('Each alert is posted there as JSON.', 'https://hooks.example.org/…'),
}

export function channelIn(kind: ChannelKind, form: FormData): Channel {
  const text = (name: Field['name']) => form.get(name) as string
  if (kind === 'matrix') return { kind, homeserver: text('homeserver'), room: text('room'), token: text('token') }
  return kind === 'ntfy' ? { kind, url: text('url'), token: text('token') } : { kind, url: text('url') }
}
