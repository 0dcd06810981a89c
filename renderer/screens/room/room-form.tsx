import { MessagesSquare } from 'lucide-react'
import { DEMO_ROOMS } from '../../../shared/room/demo-rooms.ts'
import { ROOM_FORMS, understandRoom } from '../../../shared/room/reference.ts'
import { FieldForm } from '../../components/field-form.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { TaskCard } from '../start/task-card.tsx'
import { roomPath } from './paths.ts'

/** Diagnoses the room that was pasted, or says why it is none. The demo's own rooms exist nowhere else. */
export function openRoom(text: string): string | null {
  const wanted = understandRoom(text)?.room
  if (wanted === undefined) return ROOM_FORMS
  const isDemo = DEMO_ROOMS.some(({ room }) => understandRoom(room)?.room === wanted)
  navigate(roomPath(text.trim(), { realm: isDemo ? 'demo' : 'own' }))
  return null
}

export function RoomForm() {
  return (
    <TaskCard
      icon={MessagesSquare}
      title="Why can't I join, and who gets my messages?"
      text="Fedlens tests a join without joining. In a room that you are in, it finds which servers are behind, and which have a given message."
    >
      <FieldForm
        label="Room"
        placeholder="#room:example.org, or a link to a room or a message"
        autoFocus
        action={() => 'Diagnose the room'}
        onSubmit={openRoom}
      />
    </TaskCard>
  )
}
