import { Stethoscope } from 'lucide-react'
import type { ClipboardEvent } from 'react'
import { FieldForm } from '../../components/field-form.tsx'
import { serverPath } from '../../components/server-link.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { openText } from '../open/store.ts'
import { openRoom } from '../room/room-form.tsx'
import { parseStartInput, type StartInput } from './input.ts'
import { TaskCard } from './task-card.tsx'

const ACTIONS: Record<StartInput['kind'], string> = {
  server: 'Check a server',
  room: 'Diagnose the room',
  text: 'Read the text',
  refused: 'Check a server',
}

/** The field has the focus when the app opens, so a pasted list or log lands in it, and would lose its line breaks. */
function openIfText(event: ClipboardEvent): void {
  const text = event.clipboardData.getData('text/plain')
  if (!/[\n,{]/.test(text.trim()) || parseStartInput(text).kind !== 'text') return
  event.preventDefault()
  openText(text)
}

function open(text: string): string | null {
  const input = parseStartInput(text)
  if (input.kind === 'refused') return input.why
  if (input.kind === 'room') return openRoom(text)
  if (input.kind === 'text') openText(text)
  else navigate(serverPath(input.server, { check: true }))
  return null
}

export function CheckForm() {
  return (
    <TaskCard
      icon={Stethoscope}
      title="Why can't my server talk to others?"
      text="Paste a server, a user, a room, a link, a list of servers or lines of a log. Fedlens shows what is broken, whose admin must act, and how to fix it."
    >
      <FieldForm
        label="Server name, user, room or link"
        placeholder="example.org, @friend:example.org, #room:example.org, or a link"
        autoFocus
        action={(text) => ACTIONS[parseStartInput(text).kind]}
        onPaste={openIfText}
        onSubmit={open}
      />
    </TaskCard>
  )
}
