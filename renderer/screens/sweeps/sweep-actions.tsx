import { ActionIcon, Button, Group, Menu, Modal, Text, TextInput } from '@mantine/core'
import { Ellipsis, Eraser, Pencil, Play, RotateCw, Square, Trash2 } from 'lucide-react'
import { useState, type SubmitEvent } from 'react'
import { Link } from 'wouter'
import { plural } from '../../../shared/basics/text.ts'
import type { ExportFormat } from '../../../shared/sweep/export.ts'
import { isPartial } from '../../../shared/sweep/partial.ts'
import type { Sweep, SweepResult } from '../../../shared/sweep/sweep.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { MenuButton } from '../../components/menu-button.tsx'
import { formatDateTime } from '../../components/date-formats.ts'
import { useAction } from '../../components/use-action.ts'
import { DeepButton } from './deep-button.tsx'
import { SweepAgainDialog } from './deferrals.tsx'
import { comparePath } from './paths.ts'
import { deleteSweeps, exportSweep, forgetSchedules, rerunWithoutHints } from './sweep-commands.ts'

const EXPORTS: { format: ExportFormat; label: string; about: string }[] = [
  { format: 'recording', label: 'Recording', about: 'For another Fedlens to replay' },
  { format: 'csv', label: 'CSV', about: 'A row for each server' },
  { format: 'hints', label: 'Retry hints', about: 'In the format of MSC4136, for /send_join' },
]

export function CancelButton({ sweep: { id } }: { sweep: Sweep }) {
  const cancel = useAction(() => call('sweeps.cancel', { id }))
  return (
    <Button
      size="xs"
      variant="default"
      leftSection={<Square size={12} aria-hidden />}
      loading={cancel.pending}
      onClick={cancel.run}
    >
      Cancel sweep
    </Button>
  )
}

export function SweepActions({
  result,
  onSchedulesChanged,
}: {
  result: SweepResult
  onSchedulesChanged: () => unknown
}) {
  const { sweep } = result
  const resume = useAction(() => call('sweeps.resume', { id: sweep.id }))
  const save = useAction((format: ExportFormat) => exportSweep(sweep, format))
  const remove = useAction(() => deleteSweeps([sweep]))
  const forget = useAction(() => forgetSchedules(sweep).then(onSchedulesChanged))
  const [renaming, setRenaming] = useState(false)
  const [repeating, setRepeating] = useState(false)
  if (sweep.status === 'running') return <CancelButton sweep={sweep} />

  return (
    <>
      {sweep.counts['not-tried'] > 0 && !sweep.imported && (
        <Button size="xs" leftSection={<Play size={12} aria-hidden />} loading={resume.pending} onClick={resume.run}>
          Resume
        </Button>
      )}
      {!sweep.deep && !sweep.imported && sweep.counts.reachable > 0 && (
        <DeepButton start={() => call('sweeps.examineDeeply', { id: sweep.id })} />
      )}
      <CompareMenu sweep={sweep} />
      <MenuButton label="Export" loading={save.pending}>
        {EXPORTS.map(({ format, label, about }) => (
          <Menu.Item key={format} onClick={() => save.run(format)}>
            {label}
            <Text size="xs" c="dimmed">
              {about}
            </Text>
          </Menu.Item>
        ))}
      </MenuButton>
      <Menu>
        <Menu.Target>
          <ActionIcon size={30} variant="default" aria-label="More actions">
            <Ellipsis size={15} aria-hidden />
          </ActionIcon>
        </Menu.Target>
        <Menu.Dropdown>
          {!sweep.imported && (
            <Menu.Item leftSection={<RotateCw size={14} aria-hidden />} onClick={() => setRepeating(true)}>
              Sweep again
            </Menu.Item>
          )}
          <Menu.Item leftSection={<Pencil size={14} aria-hidden />} onClick={() => setRenaming(true)}>
            Rename
          </Menu.Item>
          {!sweep.imported && (
            <Menu.Item leftSection={<Eraser size={14} aria-hidden />} onClick={forget.run}>
              Forget retry schedules
            </Menu.Item>
          )}
          <Menu.Item color="red" leftSection={<Trash2 size={14} aria-hidden />} onClick={remove.run}>
            Delete
          </Menu.Item>
        </Menu.Dropdown>
      </Menu>
      {repeating && <SweepAgainDialog result={result} onClose={() => setRepeating(false)} />}
      {renaming && <RenameDialog sweep={sweep} onClose={() => setRenaming(false)} />}
    </>
  )
}

const MAX_OFFERED = 6

function CompareMenu({ sweep }: { sweep: Sweep }) {
  const all = useCommand('sweeps.list', null)
  const rerun = useAction(() => rerunWithoutHints(sweep))
  const isPaired = (other: Sweep) => Number(other.rerunOf === sweep.id || other.id === sweep.rerunOf)
  const others = (all.data ?? [])
    .filter((other) => other.id !== sweep.id && other.realm === sweep.realm)
    .sort((a, b) => isPaired(b) - isPaired(a))
    .slice(0, MAX_OFFERED)

  return (
    <MenuButton label="Compare" loading={rerun.pending}>
      <Menu.Item disabled={sweep.imported} onClick={rerun.run}>
        Run again without hints
        <Text size="xs" c="dimmed">
          {sweep.imported ? 'A recording cannot be run again' : 'The same servers, from the same schedules'}
        </Text>
      </Menu.Item>
      {others.length > 0 && <Menu.Divider />}
      {others.map((other) => (
        <Menu.Item key={other.id} component={Link} href={comparePath(sweep, other)}>
          <Text size="sm" truncate maw={260}>
            With {other.name}
          </Text>
          <Text size="xs" c="dimmed">
            {formatDateTime(other.startedAt)} · {plural(other.total, 'server')}
            {isPartial(other) && ' · Partial'}
          </Text>
        </Menu.Item>
      ))}
    </MenuButton>
  )
}

function RenameDialog({ sweep, onClose }: { sweep: Sweep; onClose: () => void }) {
  const [name, setName] = useState(sweep.name)
  const rename = useAction(() => call('sweeps.rename', { id: sweep.id, name }).then(onClose), { inline: true })

  function submit(event: SubmitEvent) {
    event.preventDefault()
    rename.run()
  }

  return (
    <Modal opened onClose={onClose} title="Rename this sweep">
      <form onSubmit={submit}>
        <TextInput
          label="Name"
          data-autofocus
          maxLength={200}
          value={name}
          error={rename.error?.message}
          onFocus={(event) => event.currentTarget.select()}
          onChange={(event) => setName(event.currentTarget.value)}
        />
        <Group justify="flex-end" gap="xs" mt="lg">
          <Button variant="default" onClick={onClose}>
            Cancel
          </Button>
          <Button type="submit" disabled={name.trim() === ''} loading={rename.pending}>
            Rename
          </Button>
        </Group>
      </form>
    </Modal>
  )
}
