import type { Realm } from '../../../shared/app/realm.ts'
import { messageOf } from '../../../shared/basics/errors.ts'
import { linkTo, readRoom } from '../../../shared/room/reference.ts'
import type { RoomReport } from '../../../shared/room/report.ts'
import { FieldForm } from '../../components/field-form.tsx'
import { Panel } from '../../components/panel.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { roomPath } from './paths.ts'

export function TracePanel({ report: { room, event }, realm }: { report: RoomReport; realm: Realm }) {
  function trace(text: string): string | null {
    if (text.trim() === '') return 'Paste the link that your client gives when you share a message.'
    try {
      navigate(roomPath(linkTo(readRoom(room, { event: text })), { realm }))
      return null
    } catch (error) {
      return messageOf(error)
    }
  }

  return (
    <Panel
      title={event === null ? 'Who has a message?' : 'Trace another'}
      hint="Each server is asked. What the message says is never kept or shown."
    >
      <FieldForm
        isQuiet
        label="Message"
        placeholder="A link to the message, or its ID"
        action={() => 'Trace it'}
        onSubmit={trace}
      />
    </Panel>
  )
}
