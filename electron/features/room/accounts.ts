import type { RoomAccount } from '../../../shared/api/rooms.ts'
import type { Realm } from '../../../shared/app/realm.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { serverIn } from '../../../shared/basics/server-name.ts'
import type { Context } from '../../core/app/context.ts'
import { AdminError } from '../../core/homeserver-api/admin-error.ts'
import { ClientApi } from '../../core/homeserver-api/client-api.ts'
import type { ConnectedHomeservers, SshHost } from '../homeserver/connected-homeservers.ts'
import type { HomeserverConnection } from '../homeserver/connection.ts'
import {
  verifyAdmin,
  withNewSession,
  type AdminSession,
  type Credentials,
  type SignedIn,
} from '../homeserver/session.ts'

/** A user who is signed in to their homeserver, admin or not. */
export interface Account extends SignedIn {
  userId: string
  serverName: string
  api: ClientApi
  /** Null if they cannot use the admin API. */
  admin: AdminSession | null
  /** Why the admin API cannot be used. Null if the user is simply not an admin. */
  adminProblem: string | null
}

async function identify({ context, realm, connection, url, session }: SignedIn) {
  const api = new ClientApi(connection.http, url, session.token)
  const userId = await api.userId()
  return { context, realm, connection, url, session, api, userId, serverName: serverIn(userId) }
}

export async function accountOf(admin: AdminSession): Promise<Account> {
  return { ...(await identify(admin)), admin, adminProblem: null }
}

/** Any user's credentials will do. Nothing is stored unless they are an admin's. */
export function signInAsUser(
  context: Context,
  connection: HomeserverConnection,
  realm: Realm,
  address: string,
  credentials: Credentials,
): Promise<Account> {
  return withNewSession({ context, connection, realm }, address, credentials, async (signedIn) => {
    const user = await identify(signedIn)
    try {
      return { ...user, admin: await verifyAdmin(signedIn), adminProblem: null }
    } catch (error) {
      if (!(error instanceof AdminError)) throw error
      return { ...user, admin: null, adminProblem: error.problem === 'not-admin' ? null : error.message }
    }
  })
}

/**
 * The accounts that the window can diagnose a room as: each connected homeserver's admin, and one user kept in memory.
 */
export function roomAccounts(context: Context, connected: ConnectedHomeservers) {
  let user: Account | null = null

  async function signOut(): Promise<void> {
    const leaving = user
    user = null
    await leaving?.connection.leave()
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
      return connected.overNewConnection('own', sshHost, async (connection) => {
        const account = await signInAsUser(context, connection, 'own', address, credentials)
        if (account.admin) return connected.adopt(account.admin, credentials)
        await signOut()
        user = account
        return null
      })
    },

    async get(homeserverId: number | null): Promise<Account> {
      if (homeserverId !== null) return accountOf(connected.monitor(homeserverId).admin)
      if (!user) throw new FedlensError('refused', 'Nobody is signed in. Sign in to your homeserver first.')
      return user
    },
  }
}
