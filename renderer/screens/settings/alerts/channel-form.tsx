import { Button, Group, PasswordInput, SegmentedControl, Stack, Text, TextInput } from '@mantine/core'
import { useRef, useState, type SubmitEvent } from 'react'
import { CHANNEL_LABELS, KEEPING_NOTES } from '../../../../shared/watch/channel-wording.ts'
import type { ChannelKind, ListedChannel } from '../../../../shared/watch/channel.ts'
import { call } from '../../../api/client.ts'
import { Callout } from '../../../components/callout.tsx'
import { useAction } from '../../../hooks/use-action.ts'
import { useCommand } from '../../../hooks/use-command.ts'
import { PlainConsent } from '../plain-consent.tsx'
import { channelIn, FIELDS } from './fields.ts'

const KINDS = Object.entries(CHANNEL_LABELS).map(([value, label]) => ({ value: value as ChannelKind, label }))

type Task = 'test' | 'save'

interface Props {
  /** The channel that it takes the place of. */
  replaces: ListedChannel | null
  onDone: () => void
}

export function ChannelForm({ replaces, onDone }: Props) {
  const form = useRef<HTMLFormElement>(null)
  const hasKeychain = useCommand('alerts.hasKeychain', null).data
  const [kind, setKind] = useState(replaces?.kind ?? 'matrix')
  const [mayKeepPlain, setMayKeepPlain] = useState(replaces?.keeping === 'plain')
  /** What was last done with the fields as they are now. */
  const [task, setTask] = useState<Task | null>(null)

  const action = useAction(
    async (chosen: Task, fields: FormData) => {
      setTask(chosen)
      const channel = channelIn(kind, fields)
      if (chosen === 'test') return call('alerts.test', { to: channel })
      await call('alerts.save', { id: replaces?.id ?? null, channel, mayKeepPlain })
      onDone()
      return null
    },
    { inline: true },
  )

  function start(chosen: Task): void {
    if (!action.pending && form.current?.reportValidity()) action.run(chosen, new FormData(form.current))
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
        <SegmentedControl aria-label="Send alerts to" data={KINDS} value={kind} onChange={setKind} fullWidth />
        {FIELDS[kind].map(({ name, help, isSecret, isOptional, ...words }) => {
          const Input = isSecret ? PasswordInput : TextInput
          const known = name === 'room' && replaces?.kind === kind ? replaces.place : ''
          return (
            <Input
              key={kind + name}
              {...words}
              name={name}
              description={help}
              defaultValue={known}
              required={!isOptional}
              withAsterisk={false}
              autoComplete="off"
              spellCheck={false}
            />
          )
        })}
        {hasKeychain && (
          <Text size="xs" c="dimmed">
            {KEEPING_NOTES.encrypted}
          </Text>
        )}
        {hasKeychain === false && (
          <PlainConsent checked={mayKeepPlain} onChange={(event) => setMayKeepPlain(event.currentTarget.checked)} />
        )}
        {task && action.error && (
          <Callout state="error" title={task === 'test' ? 'The test failed' : 'Nothing was saved'}>
            {action.error.message}
          </Callout>
        )}
        <div role="status">
          {task === 'test' && !action.pending && !action.error && (
            <Callout state="ok">The test was taken. See that it has reached you, then save.</Callout>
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
