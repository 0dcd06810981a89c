import { Button, getDefaultZIndex, Group, Modal } from '@mantine/core'
import type { ReactNode } from 'react'
import { create } from 'zustand'
import { currentVisit } from '../shell/hash-location.ts'

interface Confirmation {
  title: string
  message: ReactNode
  /** The verb on the button that goes ahead. */
  action: string
  danger?: boolean
}

// `confirmation` stays after the answer, so that the dialog keeps its text while it fades out.
const useDialog = create<{ confirmation: Confirmation | null; resolve: ((yes: boolean) => void) | null }>(() => ({
  confirmation: null,
  resolve: null,
}))

function answer(yes: boolean): void {
  useDialog.getState().resolve?.(yes)
  useDialog.setState({ resolve: null })
}

/** Asks before something that cannot be undone. Leaving the screen answers no. */
export function confirm(confirmation: Confirmation): Promise<boolean> {
  answer(false)
  currentVisit().addEventListener('abort', () => answer(false))
  return new Promise((resolve) => useDialog.setState({ confirmation, resolve }))
}

/** Mounted once, by the shell. */
export function ConfirmDialog() {
  const { confirmation, resolve } = useDialog()
  return (
    <Modal
      opened={resolve !== null}
      onClose={() => answer(false)}
      title={confirmation?.title}
      zIndex={getDefaultZIndex('overlay') + 2}
    >
      <div style={{ overflowWrap: 'anywhere' }}>{confirmation?.message}</div>
      <Group justify="flex-end" gap="xs" mt="lg">
        <Button variant="default" onClick={() => answer(false)} data-autofocus>
          Cancel
        </Button>
        <Button color={confirmation?.danger ? 'red' : undefined} onClick={() => answer(true)}>
          {confirmation?.action}
        </Button>
      </Group>
    </Modal>
  )
}
