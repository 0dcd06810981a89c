import { Button, TextInput } from '@mantine/core'
import { Stethoscope } from 'lucide-react'
import { useState, type ClipboardEvent, type SubmitEvent } from 'react'
import { understandServerName } from '../../../shared/basics/server-name.ts'
import { understandRoom } from '../../../shared/rooms/reference.ts'
import { serverPath } from '../../components/server-link.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { openText } from '../open/store.ts'
import { openRoom } from '../room/room-form.tsx'
import classes from './start.module.css'
import { WayIn } from './way-in.tsx'

/** The field has the focus when the app opens, so a pasted list or response lands in it. */
function openIfMoreThanAName(event: ClipboardEvent): void {
  const text = event.clipboardData.getData('text/plain')
  if (!/[\n,{]/.test(text.trim()) || understandRoom(text)) return
  event.preventDefault()
  openText(text)
}

export function CheckForm() {
  const [text, setText] = useState('')
  const [error, setError] = useState<string | null>(null)
  const isRoom = understandRoom(text) !== null

  function check(event: SubmitEvent): void {
    event.preventDefault()
    const server = understandServerName(text)
    if (isRoom) openRoom(text)
    else if (server) navigate(serverPath(server.name, { check: true }))
    else setError('Type a server name such as example.org: the part of your Matrix ID after the colon.')
  }

  return (
    <WayIn
      icon={Stethoscope}
      title="Why can't my server talk to others?"
      text="Fedlens follows the path that other servers take, finds the step that breaks, and gives you the fix. Then it can test the way out. Paste a room to see why a join fails, or who is not getting your messages."
    >
      <form className={classes.check} onSubmit={check}>
        <TextInput
          flex={1}
          aria-label="Server name, or a room"
          placeholder="example.org, @you:example.org, or a link to a room"
          autoFocus
          autoCapitalize="none"
          spellCheck={false}
          value={text}
          error={error}
          onPaste={openIfMoreThanAName}
          onChange={(event) => {
            setText(event.currentTarget.value)
            setError(null)
          }}
        />
        <Button type="submit">{isRoom ? 'Diagnose the room' : 'Check a server'}</Button>
      </form>
    </WayIn>
  )
}
