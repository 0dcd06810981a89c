import { create } from 'zustand'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import type { Realm } from '../../../shared/app/realm.ts'
import { useCommand, type Query } from '../../hooks/use-command.ts'
import { lastViewedId } from '../homeserver/store.ts'

const useChoice = create<{ choice: Pick<RoomAccount, 'homeserverId'> | null }>(() => ({ choice: null }))

export const chooseAccount = (homeserverId: number | null) => useChoice.setState({ choice: { homeserverId } })

export interface Accounts {
  all: RoomAccount[]
  /** The one that was chosen here, or else the homeserver that was last on screen. */
  current: RoomAccount | undefined
}

/** Whom a room can be diagnosed as. The demo's realm starts its homeserver, and a null realm takes any. */
export function useAccounts(realm: Realm | null): Query<Accounts> {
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
