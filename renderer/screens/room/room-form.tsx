import { Button, TextInput } from '@mantine/core'
import { MessagesSquare } from 'lucide-react'
import { useState, type SubmitEvent } from 'react'
import { DEMO_ROOMS } from '../../../shared/rooms/demo-rooms.ts'
import { ROOM_FORMS, understandRoom } from '../../../shared/rooms/reference.ts'
import { navigate } from '../../shell/hash-location.ts'
import classes from '../start/start.module.css'
import { WayIn } from '../start/way-in.tsx'
import { roomPath } from './paths.ts'

/** Diagnoses the room that was pasted. The demo's own rooms exist nowhere else. */
export function openRoom(text: string): void {
  const roomIn = (pasted: string) => understandRoom(pasted)?.room
  const isDemo = DEMO_ROOMS.some(({ room }) => roomIn(room) === roomIn(text))
  navigate(roomPath(text.trim(), { realm: isDemo ? 'demo' : 'own' }))
}

export function RoomForm() {
  const [text, setText] = useState('')
  const [error, setError] = useState<string | null>(null)

  function diagnose(event: SubmitEvent): void {
    event.preventDefault()
    if (understandRoom(text)) openRoom(text)
    else setError(ROOM_FORMS)
  }

  return (
    <WayIn
      icon={MessagesSquare}
      title="Why can't I join, and who gets my messages?"
      text="Fedlens follows a join without making one. In a room that you are in, it finds who is behind, and who has a given message."
    >
      <form className={classes.check} onSubmit={diagnose}>
        <TextInput
          flex={1}
          aria-label="Room"
          placeholder="#room:example.org, or a link to a room or a message"
          autoFocus
          autoCapitalize="none"
          spellCheck={false}
          value={text}
          error={error}
          onChange={(event) => {
            setText(event.currentTarget.value)
            setError(null)
          }}
        />
        <Button type="submit">Diagnose the room</Button>
      </form>
    </WayIn>
  )
}
