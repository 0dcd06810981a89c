import { ActionIcon, Button, Menu, Text } from '@mantine/core'
import { Ellipsis, Eraser, Pencil, Play, Square, Trash2 } from 'lucide-react'
import { useState } from 'react'
import type { ExportFormat } from '../../../shared/sweep/export-formats.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { call } from '../../api/client.ts'
import { useAction } from '../../hooks/use-action.ts'
import { CompareMenu } from './compare/compare-menu.tsx'
import { DeepButton } from './deep-button.tsx'
import { MenuButton } from './menu-button.tsx'
import { RenameDialog } from './rename-dialog.tsx'
import { deleteSweeps, exportSweep, forgetSchedules } from './sweep-commands.ts'

const EXPORTS: { format: ExportFormat; label: string; about: string }[] = [
  { format: 'recording', label: 'Recording', about: 'For another Fedlens to replay' },
  { format: 'csv', label: 'CSV', about: 'A row for each server' },
  { format: 'hints', label: 'Retry hints', about: 'As MSC4136 puts them in /send_join' },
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

export function SweepActions({ sweep }: { sweep: Sweep }) {
  const resume = useAction(() => call('sweeps.resume', { id: sweep.id }))
  const save = useAction((format: ExportFormat) => exportSweep(sweep, format))
  const remove = useAction(() => deleteSweeps([sweep]))
  const forget = useAction(() => forgetSchedules(sweep))
  const [renaming, setRenaming] = useState(false)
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
      {renaming && <RenameDialog sweep={sweep} onClose={() => setRenaming(false)} />}
    </>
  )
}
