import { Button } from '@mantine/core'
import type { ReactNode } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import type { Action } from '../../../shared/findings/action.ts'
import { isAlias, linkTo } from '../../../shared/room/reference.ts'
import { call } from '../../api/client.ts'
import { notifyError } from '../../components/notify.ts'
import { navigate } from '../../shell/hash-location.ts'
import { askForKey } from '../homeserver/key-dialog.tsx'
import { signInForRooms } from './accounts.tsx'
import { ALL_ROOMS, roomPath } from './paths.ts'
import { startRun, type RoomRun, type RoomSubject } from './store.ts'

type ButtonVariant = 'filled' | 'default'

const button = (label: string, variant: ButtonVariant, work: () => void | Promise<void>) => (
  <Button size="xs" variant={variant} onClick={() => void work()?.catch(notifyError)}>
    {label}
  </Button>
)

function keyButton(subject: RoomSubject, variant: ButtonVariant): ReactNode {
  return button('Choose the signing key…', variant, async () => {
    if (await askForKey(subject.account)) startRun(subject)
  })
}

/** The control that performs a room's action. `subject` is the room on screen, if any. */
export function roomButton(
  { room, via, eventId, with: test }: Extract<Action, { command: 'room' }>,
  realm: Realm,
  subject: RoomSubject | undefined,
  variant: ButtonVariant,
): ReactNode {
  if (room === null) return button('Diagnose a room…', variant, () => navigate(ALL_ROOMS.href))
  if (!test) {
    // A room's report leads to a similar alias, or by its ID to the room that replaced it.
    const other = isAlias(room) ? 'that alias' : 'the new room'
    const label = `Diagnose ${subject ? other : 'the room'}`
    return button(label, variant, () => navigate(roomPath(linkTo({ room, via, eventId }), { realm })))
  }

  if (!subject) return null
  const { serverName } = subject.account
  switch (test) {
    case 'sweep':
      return button('Sweep the room', variant, () => startRun(subject, { sweeps: true }))
    case 'key':
      return keyButton(subject, variant)
    case 'admin':
      return button('Sign in as an admin…', variant, () => signInForRooms('admin', { serverName }))
  }
}

/** The control that removes what stopped a diagnosis, or null if there is none. */
export function recoveryButton(subject: RoomSubject, run: Extract<RoomRun, { kind: 'failed' }>): ReactNode {
  const { account } = subject
  if (!account.isSignedOut) return run.wasKeyRefused ? keyButton(subject, 'filled') : null
  const { serverName, homeserverId } = account
  return button('Sign in again…', 'filled', async () => {
    const stored = (await call('homeservers.list', null)).find(({ id }) => id === homeserverId)
    await signInForRooms(stored ? 'admin' : 'user', { serverName, known: stored ?? account })
  })
}
