import { Stethoscope } from 'lucide-react'
import type { ClipboardEvent } from 'react'
import { understandServerName } from '../../../shared/basics/server-name.ts'
import { understandRoom } from '../../../shared/rooms/reference.ts'
import { FieldForm } from '../../components/field-form.tsx'
import { serverPath } from '../../components/server-link.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { openText } from '../open/store.ts'
import { openRoom } from '../room/room-form.tsx'
import { WayIn } from './way-in.tsx'

/** The field has the focus when the app opens, so a pasted list or response lands in it. */
function openIfMoreThanAName(event: ClipboardEvent): void {
  const text = event.clipboardData.getData('text/plain')
  if (!/[\n,{]/.test(text.trim()) || understandRoom(text)) return
  event.preventDefault()
  openText(text)
}

function open(text: string): string | null {
  if (understandRoom(text)) return openRoom(text)
  const server = understandServerName(text)
  if (!server) return 'Type a server name such as example.org: the part of your Matrix ID after the colon.'
  navigate(serverPath(server.name, { check: true }))
  return null
}

export function CheckForm() {
  return (
    <WayIn
      icon={Stethoscope}
      title="Why can't my server talk to others?"
      text="Fedlens follows the path that other servers take, finds the step that breaks, and gives you the fix. Then it can test the way out. Paste a room to see why a join fails, or who is not getting your messages."
    >
      <FieldForm
        label="Server name, or a room"
        placeholder="example.org, @you:example.org, or a link to a room"
        autoFocus
        action={(text) => (understandRoom(text) ? 'Diagnose the room' : 'Check a server')}
        onPaste={openIfMoreThanAName}
        onSubmit={open}
      />
    </WayIn>
  )
}
