import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { accountOf, type Account } from '../homeserver/account.ts'
import type { ConnectedHomeservers } from '../homeserver/connected-homeservers.ts'

/** The accounts that the window can diagnose a room as: each connected homeserver's admin, and one other user. */
export function roomAccounts(connected: ConnectedHomeservers) {
  function listedUser(): RoomAccount[] {
    const user = connected.user.get()
    if (!user) return []
    const { realm, url, connection, serverName, userId } = user.account
    const { isSignedOut } = user
    return [{ homeserverId: null, realm, url, sshHost: connection.sshHost, serverName, userId, isSignedOut }]
  }

  /** One whose token stopped working stays, so that its rooms are not silently diagnosed as somebody else. */
  function listedAdmins(): RoomAccount[] {
    return connected.list().flatMap(({ id, realm, url, sshHost, serverName, userId }) => {
      const status = connected.status(id)
      const isSignedOut = status.kind === 'disconnected'
      if (isSignedOut && status.problem === null) return []
      return { homeserverId: id, realm, url, sshHost, serverName, userId, isSignedOut }
    })
  }

  return {
    async list(): Promise<RoomAccount[]> {
      await connected.resumed
      return [...listedUser(), ...listedAdmins()]
    },

    /** Runs `work` as an account. An admin's monitor notices a token that stops working, and this notices a user's. */
    async as<Value>(homeserverId: number | null, work: (account: Account) => Promise<Value>): Promise<Value> {
      if (homeserverId !== null) return work(await accountOf(connected.monitor(homeserverId).admin))
      await connected.resumed
      const current = connected.user.get()
      if (!current) throw new FedlensError('refused', 'Nobody is signed in. Sign in to your homeserver first.')
      try {
        return await work(current.account)
      } catch (error) {
        if (needsSignIn(error)) current.isSignedOut = true
        throw error
      }
    },
  }
}
