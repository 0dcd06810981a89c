import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { Context } from '../../core/app/context.ts'
import type { Connections, SshHost } from '../homeserver/connections.ts'
import type { Credentials } from '../homeserver/link.ts'
import { accountOf, signInAsUser, type Account } from './account.ts'

/** Whom the interface can diagnose a room as: the connected homeservers' admins, and one user, who is kept in memory. */
export function roomAccounts(context: Context, connected: Connections) {
  let user: Account | null = null

  async function signOut(): Promise<void> {
    const leaving = user
    user = null
    await leaving?.wire.leave()
  }
  context.onClose(signOut)

  return {
    signOut,

    async list(): Promise<RoomAccount[]> {
      await connected.resumed
      const admins = connected.list().filter(({ id }) => connected.status(id).kind !== 'disconnected')
      return [
        ...(user ? [{ homeserverId: null, realm: user.realm, serverName: user.serverName, userId: user.userId }] : []),
        ...admins.map(({ id, realm, serverName, userId }) => ({ homeserverId: id, realm, serverName, userId })),
      ]
    },

    /** An admin's homeserver is connected as under My homeserver. Returns its ID, or null for any other user. */
    signIn(address: string, credentials: Credentials, sshHost?: SshHost): Promise<number | null> {
      return connected.overNewWire('own', sshHost, async (wire) => {
        const account = await signInAsUser(context, wire, 'own', address, credentials)
        if (account.link) return connected.adopt(account.link, credentials)
        await signOut()
        user = account
        return null
      })
    },

    async get(homeserverId: number | null): Promise<Account> {
      if (homeserverId !== null) return accountOf(connected.monitor(homeserverId).link)
      if (!user) throw new FedlensError('refused', 'Nobody is signed in. Sign in to your homeserver first.')
      return user
    },
  }
}
