import { Button, Group, Modal } from '@mantine/core'
import type { ReactNode } from 'react'
import { create } from 'zustand'

interface Confirmation {
  title: string
  message: ReactNode
  /** The verb on the button that goes ahead. */
  action: string
  danger?: boolean
}

// The question outlives its answer, so that the dialog keeps its words while it fades out.
const useDialog = create<{ question: Confirmation | null; resolve: ((yes: boolean) => void) | null }>(() => ({
  question: null,
  resolve: null,
}))

function answer(yes: boolean): void {
  useDialog.getState().resolve?.(yes)
  useDialog.setState({ resolve: null })
}

/** Asks before something that cannot be undone. */
export function confirm(question: Confirmation): Promise<boolean> {
  answer(false)
  return new Promise((resolve) => useDialog.setState({ question, resolve }))
}

/** Mounted once, by the shell. */
export function ConfirmDialog() {
  const { question, resolve } = useDialog()
  return (
    <Modal opened={resolve !== null} onClose={() => answer(false)} title={question?.title} zIndex={300}>
      <div style={{ overflowWrap: 'anywhere' }}>{question?.message}</div>
      <Group justify="flex-end" gap="xs" mt="lg">
        <Button variant="default" onClick={() => answer(false)} data-autofocus>
          Cancel
        </Button>
        <Button color={question?.danger ? 'red' : undefined} onClick={() => answer(true)}>
          {question?.action}
        </Button>
      </Group>
    </Modal>
  )
}
