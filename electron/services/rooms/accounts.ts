import { FedlensError } from '../../../shared/basics/errors.ts'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { AdminError } from '../../synapse/admin-error.ts'
import type { Context } from '../app/context.ts'
import { connections } from '../homeservers/connections.ts'
import { endSession, type Credentials } from '../homeservers/link.ts'
import { openWire } from '../homeservers/wire.ts'
import { accountOf, signInAsUser, type Account } from './account.ts'

const WITHOUT_ADMIN_API = ['not-admin', 'missing-scope', 'not-proxied', 'unsupported']

/** Whom the interface can diagnose a room as: the connected homeservers' admins, and one user, who is kept in memory. */
export function roomAccounts(context: Context) {
  const connected = context.use(connections)
  let user: Account | null = null

  async function signOut(): Promise<void> {
    const leaving = user
    user = null
    if (leaving) await endSession(leaving).finally(() => leaving.wire.close())
  }
  context.onClose(signOut)

  async function signInUser(address: string, credentials: Credentials): Promise<void> {
    const wire = await openWire(context, 'own', () => undefined)
    try {
      const account = await signInAsUser(context, wire, 'own', address, credentials)
      await signOut()
      user = account
    } catch (error) {
      wire.close()
      throw error
    }
  }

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

    /** An admin's homeserver is connected as on the Homeserver screen. Returns its ID, or null for any other user. */
    async signIn(address: string, credentials: Credentials): Promise<number | null> {
      try {
        return await connected.connect(address, credentials)
      } catch (error) {
        if (!(error instanceof AdminError && WITHOUT_ADMIN_API.includes(error.problem))) throw error
      }
      await signInUser(address, credentials)
      return null
    },

    async get(homeserverId: number | null): Promise<Account> {
      if (homeserverId !== null) return accountOf(connected.monitor(homeserverId).link)
      if (!user) throw new FedlensError('refused', 'Nobody is signed in. Sign in to your homeserver first.')
      return user
    },
  }
}
