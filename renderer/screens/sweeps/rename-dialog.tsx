import { Button, Group, Modal, TextInput } from '@mantine/core'
import { useState, type SubmitEvent } from 'react'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { call } from '../../api/client.ts'
import { useAction } from '../../hooks/use-action.ts'

export function RenameDialog({ sweep, onClose }: { sweep: Sweep; onClose: () => void }) {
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
