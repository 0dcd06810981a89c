import { create } from 'zustand'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import type { Realm } from '../../../shared/app/realm.ts'
import { useQuery, type Query } from '../../hooks/use-query.ts'
import { lastViewedId } from '../homeserver/store.ts'

/** A new object at each choice, so that a sign-in has the list read again. */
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
  const demo = useQuery('homeservers.connectDemo', null, { enabled: realm === 'demo' })
  const query = useQuery('rooms.accounts', null, {
    enabled: realm !== 'demo' || demo.data !== undefined,
    refreshOn: ['homeservers.changed'],
    refreshKey: choice,
  })
  if (!query.data) return { ...query, data: undefined, error: demo.error ?? query.error }
  const all = query.data.filter((account) => realm === null || account.realm === realm)
  const withId = (id: number | null | undefined) => all.find(({ homeserverId }) => homeserverId === id)
  return {
    ...query,
    data: { all, current: withId(choice?.homeserverId) ?? withId(lastViewedId() ?? undefined) ?? all[0] },
  }
}

export const nameOf = ({ userId, serverName }: RoomAccount) => userId ?? serverName
