import { Button, Group, PasswordInput, SegmentedControl, Stack, Text, TextInput } from '@mantine/core'
import { useRef, useState, type SubmitEvent } from 'react'
import { printable } from '../../../shared/basics/text.ts'
import {
  CHANNEL_LABELS,
  SECRET_STORAGE_NOTES,
  type AlertChannel,
  type ChannelKind,
} from '../../../shared/watch/channel.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { useAction } from '../../components/use-action.ts'
import type { ChannelDraft, ChannelFieldName } from './drafts.ts'
import { PlainConsent } from './secrets.tsx'

interface ChannelField {
  name: ChannelFieldName
  label: string
  help: string
  placeholder: string
  isSecret?: boolean
  isOptional?: boolean
}

const webhookUrl = (help: string, placeholder: string): ChannelField[] => [
  { name: 'url', label: 'Webhook URL', help, placeholder, isSecret: true },
]

const FIELDS: Record<ChannelKind, ChannelField[]> = {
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
      help: 'Use another homeserver if you can. Your own cannot deliver alerts while it is down.',
      placeholder: 'example.com',
    },
    {
      name: 'token',
      label: "The account's access token",
      help: 'Use a separate account, because your own messages never notify you.',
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
  heartbeat: [
    {
      name: 'url',
      label: 'Heartbeat URL',
      help: 'It gets no alerts. Fedlens calls it every 5 minutes while the watch works, so a service such as Healthchecks or Uptime Kuma can tell you when Fedlens stops.',
      placeholder: 'https://ping.example.org/…',
      isSecret: true,
    },
  ],
}

const KINDS = Object.entries(CHANNEL_LABELS).map(([value, label]) => ({ value: value as ChannelKind, label }))

type ChannelFormAction = 'test' | 'save'

interface Props {
  draft: ChannelDraft
  onChange: (draft: ChannelDraft) => void
  onDone: () => void
}

export function ChannelForm({ draft, onChange, onDone }: Props) {
  const { replaces, kind, typed, mayKeepPlain } = draft
  const form = useRef<HTMLFormElement>(null)
  const hasKeychain = useCommand('alerts.hasKeychain', null).data
  /** What was last done with the fields as they are now. */
  const [task, setTask] = useState<ChannelFormAction | null>(null)

  const action = useAction(
    async (chosen: ChannelFormAction) => {
      setTask(chosen)
      const channel = channelIn(draft)
      if (chosen === 'test') return call('alerts.test', { to: channel })
      await call('alerts.save', { id: replaces?.id ?? null, channel, mayKeepPlain })
      onDone()
      return null
    },
    { inline: true },
  )

  function start(chosen: ChannelFormAction): void {
    if (!action.pending && form.current?.reportValidity()) action.run(chosen)
  }

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    // React passes an event through a dialog's portal, to the form of the Settings screen.
    event.stopPropagation()
    start('save')
  }

  return (
    <form ref={form} onSubmit={submit} onChange={() => action.pending || setTask(null)}>
      <Stack gap="sm">
        <SegmentedControl
          aria-label="Send alerts to"
          data={KINDS}
          value={kind}
          onChange={(chosen) => onChange({ ...draft, kind: chosen })}
          fullWidth
        />
        {replaces?.kind === kind && (
          <Text size="sm">
            This channel sends to {printable(replaces.place)}. Fedlens never shows a saved secret, so enter it again.
          </Text>
        )}
        {FIELDS[kind].map(({ name, help, isSecret, isOptional, ...words }) => {
          const Input = isSecret ? PasswordInput : TextInput
          const type = (text: string) =>
            onChange({ ...draft, typed: { ...typed, [kind]: { ...typed[kind], [name]: text } } })
          return (
            <Input
              key={kind + name}
              {...words}
              name={name}
              description={help}
              value={typed[kind]?.[name] ?? ''}
              onChange={(event) => type(event.currentTarget.value)}
              required={!isOptional}
              withAsterisk={false}
              autoComplete="off"
              spellCheck={false}
            />
          )
        })}
        {hasKeychain && (
          <Text size="xs" c="dimmed">
            {SECRET_STORAGE_NOTES.encrypted}
          </Text>
        )}
        {hasKeychain === false && (
          <PlainConsent
            checked={mayKeepPlain}
            onChange={(event) => onChange({ ...draft, mayKeepPlain: event.currentTarget.checked })}
          />
        )}
        {task && action.error && (
          <Callout state="error" title={task === 'test' ? 'The test failed' : 'Nothing was saved'}>
            {action.error.message}
          </Callout>
        )}
        <div role="status">
          {task === 'test' && !action.pending && !action.error && (
            <Callout state="ok">
              The test {kind === 'heartbeat' ? 'call' : 'alert'} was accepted. Check that you received it, then save.
            </Callout>
          )}
        </div>
        <Group gap="xs">
          <Button variant="default" mr="auto" loading={action.pending && task === 'test'} onClick={() => start('test')}>
            Send a test
          </Button>
          <Button variant="default" onClick={onDone}>
            Cancel
          </Button>
          <Button type="submit" loading={action.pending && task === 'save'}>
            Save
          </Button>
        </Group>
      </Stack>
    </form>
  )
}

function channelIn({ kind, typed }: ChannelDraft): AlertChannel {
  const text = (name: ChannelFieldName) => typed[kind]?.[name] ?? ''
  if (kind === 'matrix') return { kind, homeserver: text('homeserver'), room: text('room'), token: text('token') }
  return kind === 'ntfy' ? { kind, url: text('url'), token: text('token') } : { kind, url: text('url') }
}
