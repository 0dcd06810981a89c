import { ActionIcon, Button, Modal, Text, Tooltip } from '@mantine/core'
import { X } from 'lucide-react'
import type { ReactNode } from 'react'
import { plural, printable } from '../../../shared/basics/text.ts'
import {
  CHANNEL_LABELS,
  SECRET_STORAGE_NOTES,
  type DeliveryStatus,
  type ListedChannel,
} from '../../../shared/watch/channel.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { confirm } from '../../components/confirm.tsx'
import { notifyDone } from '../../components/notify.ts'
import { Panel } from '../../components/panel.tsx'
import { PastTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { ChannelForm } from './channel-form.tsx'
import { useDrafts, type ChannelDraft } from './drafts.ts'
import classes from './settings.module.css'

const setDraft = (channel: ChannelDraft | null) => useDrafts.setState({ channel })

function edit(replaces: ListedChannel | null): void {
  const typed = { matrix: replaces?.matrix ?? {} }
  setDraft({ replaces, kind: replaces?.kind ?? 'matrix', typed, mayKeepPlain: replaces?.keeping === 'plain' })
}

/** Where alerts go. Each change is saved at once. */
export function Alerts() {
  const { data } = useCommand('alerts.list', null)
  const draft = useDrafts(({ channel }) => channel)

  return (
    <Panel title="Alerts" flush>
      {data?.desktop && (
        <Row title="This desktop" note="A notification for each alert." delivery={data.desktop}>
          <TestButton
            to="desktop"
            done="The desktop accepted the test alert. If you saw nothing, check Do Not Disturb."
          />
        </Row>
      )}
      {data?.channels.map((channel) => (
        <ChannelRow key={channel.id} channel={channel} onEdit={() => edit(channel)} />
      ))}
      <div className={classes.row}>
        <Text size="xs" c="dimmed">
          Send alerts to a Matrix room, ntfy, Discord, Slack or a webhook. Fedlens must be running to send them. A
          heartbeat lets another service notice when it is not.
        </Text>
        <div className={classes.control}>
          <Button size="xs" variant="default" onClick={() => edit(null)}>
            Add a channel…
          </Button>
        </div>
      </div>
      {draft && (
        <Modal
          opened
          onClose={() => setDraft(null)}
          title={draft.replaces ? 'Change a channel' : 'Add a channel'}
          size={580}
          closeOnClickOutside={false}
        >
          <ChannelForm draft={draft} onChange={setDraft} onDone={() => setDraft(null)} />
        </Modal>
      )}
    </Panel>
  )
}

function ChannelRow({ channel, onEdit }: { channel: ListedChannel; onEdit: () => void }) {
  const { id, kind, keeping, isLocked } = channel
  const title = `${CHANNEL_LABELS[kind]}: ${printable(channel.place)}`
  const remove = useAction(async () => {
    const message = `Fedlens will stop sending to ${title}, and delete this channel's secret and any alerts that are waiting for it.`
    if (await confirm({ title: 'Remove this channel?', message, action: 'Remove', danger: true }))
      await call('alerts.remove', { id })
  })
  return (
    <Row title={title} note={isLocked ? 'Not sending.' : SECRET_STORAGE_NOTES[keeping]} delivery={channel}>
      {!isLocked && (
        <TestButton
          to={id}
          done={`${CHANNEL_LABELS[kind]} accepted the test${kind === 'heartbeat' ? '' : ' alert'}.`}
        />
      )}
      <Button size="xs" variant={isLocked ? undefined : 'default'} onClick={onEdit}>
        {isLocked ? 'Enter it again…' : 'Change…'}
      </Button>
      <Tooltip label="Remove">
        <ActionIcon
          variant="subtle"
          color="gray"
          c="dimmed"
          aria-label={`Remove ${title}`}
          onClick={() => remove.run()}
        >
          <X size={15} aria-hidden />
        </ActionIcon>
      </Tooltip>
    </Row>
  )
}

/** A failure shows in its row. */
function TestButton({ to, done }: { to: 'desktop' | number; done: string }) {
  const test = useAction(() => call('alerts.test', { to }).then(() => notifyDone(done)), { inline: true })
  return (
    <Button size="xs" variant="default" loading={test.pending} onClick={() => test.run()}>
      Send a test
    </Button>
  )
}

interface DeliveryRowProps {
  title: string
  note: string
  delivery: DeliveryStatus
  children: ReactNode
}

function Row({ title, note, delivery: { problem, waiting, deliveredAt }, children }: DeliveryRowProps) {
  return (
    <div className={classes.row} role="group" aria-label={title}>
      <div className={classes.words}>
        <Text size="sm" fw={550}>
          {title}
        </Text>
        <Text size="xs" c="dimmed" mt={2}>
          {note}{' '}
          {deliveredAt !== null && (
            <>
              Last sent <PastTime at={deliveredAt} />.
            </>
          )}
        </Text>
      </div>
      <div className={classes.control}>{children}</div>
      {problem !== null && (
        <div className={classes.below}>
          <Callout state="warning">
            {problem} {waiting > 0 && `${plural(waiting, 'alert is', 'alerts are')} waiting.`}
          </Callout>
        </div>
      )}
    </div>
  )
}
