import { create } from 'zustand'
import { Menu } from '@mantine/core'
import { Check, LogIn, LogOut } from 'lucide-react'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import type { Realm } from '../../../shared/app/realm.ts'
import { printable } from '../../../shared/basics/text.ts'
import type { SignInRole } from '../../../shared/homeserver/homeserver.ts'
import { call } from '../../api/client.ts'
import { refresh, useCommand, type CommandQuery } from '../../api/queries.ts'
import { MenuButton } from '../../components/menu-button.tsx'
import { useAction } from '../../components/use-action.ts'
import { askForAccount, type SignInOptions } from '../homeserver/sign-in-dialog.tsx'
import { lastViewedId } from '../homeserver/store.ts'
import { forgetRuns } from './store.ts'

const useChoice = create<{ choice: Pick<RoomAccount, 'homeserverId'> | null }>(() => ({ choice: null }))

export const chooseAccount = (homeserverId: number | null) => useChoice.setState({ choice: { homeserverId } })

export interface AccountChoice {
  all: RoomAccount[]
  /** The one that was chosen here, or else the homeserver that was last on screen. */
  current: RoomAccount | undefined
}

/** Whom a room can be diagnosed as. The demo's realm starts its homeserver, and a null realm takes any. */
export function useAccounts(realm: Realm | null): CommandQuery<AccountChoice> {
  const { choice } = useChoice()
  const demo = useCommand('homeservers.connectDemo', null, { enabled: realm === 'demo' })
  const isReady = realm !== 'demo' || demo.data !== undefined
  const { data, error, refetch } = useCommand('rooms.accounts', null, { enabled: isReady })
  if (!isReady) return { data: undefined, error: demo.error, refetch: demo.refetch }
  if (!data) return { data, error, refetch }
  const all = data.filter((account) => realm === null || account.realm === realm)
  const withId = (id: number | null | undefined) => all.find(({ homeserverId }) => homeserverId === id)
  return {
    error,
    refetch,
    data: { all, current: withId(choice?.homeserverId) ?? withId(lastViewedId() ?? undefined) ?? all[0] },
  }
}

export const nameOf = ({ userId, serverName }: RoomAccount) => userId ?? serverName

/** After a sign-in, the room on screen is diagnosed again as that account. */
export function switchToNewAccount(homeserverId: number | null): void {
  chooseAccount(homeserverId)
  forgetRuns(homeserverId)
}

export async function signInForRooms(role: SignInRole, options: SignInOptions): Promise<void> {
  const account = await askForAccount(role, options)
  if (account) switchToNewAccount(account.homeserverId)
}

/** A join is allowed or refused to one user, so the user can be chosen. */
export function AccountMenu({ all, current }: AccountChoice) {
  const signIn = useAction(() =>
    signInForRooms('user', { serverName: null, known: current && { url: current.url, sshHost: current.sshHost } }),
  )
  const signOut = useAction(async () => {
    await call('rooms.signOut', null)
    chooseAccount(null)
    await refresh('rooms.accounts')
  })
  return (
    <MenuButton label="Account" loading={signOut.pending}>
      {all.map((account) => (
        <Menu.Item
          key={account.homeserverId}
          leftSection={<Check size={14} aria-hidden opacity={account === current ? 1 : 0} />}
          onClick={() => chooseAccount(account.homeserverId)}
        >
          {printable(nameOf(account))}
        </Menu.Item>
      ))}
      <Menu.Item leftSection={<LogIn size={14} aria-hidden />} onClick={() => signIn.run()}>
        Sign in as another user…
      </Menu.Item>
      {current?.homeserverId === null && (
        <Menu.Item leftSection={<LogOut size={14} aria-hidden />} onClick={() => signOut.run()}>
          Sign out
        </Menu.Item>
      )}
    </MenuButton>
  )
}
