import type { Realm } from '../../../shared/app/realm.ts'
import { serverIn } from '../../../shared/basics/server-name.ts'
import type { SignInRole } from '../../../shared/homeserver/homeserver.ts'
import type { Context } from '../../core/app/context.ts'
import { AdminError } from '../../core/homeserver-api/admin-error.ts'
import { ClientApi } from '../../core/homeserver-api/client-api.ts'
import type { HomeserverConnection } from './connection.ts'
import { refuseOtherServer, verifyAdmin, withNewSession, type AdminSession, type SignedIn } from './session.ts'
import type { Credentials } from './sign-in/credentials.ts'

/** A user who is signed in to their homeserver, admin or not. */
export interface Account extends SignedIn {
  userId: string
  serverName: string
  api: ClientApi
  /** Null if they cannot use the admin API. */
  admin: AdminSession | null
  /** How the admin API refused, with what to do about it. */
  adminRefusal: AdminError | null
}

export function userAccount(
  { context, realm, connection, url, session }: SignedIn,
  userId: string,
  role: SignInRole,
): Account {
  const api = new ClientApi(connection.http, url, session.token, role)
  const noAdmin = { admin: null, adminRefusal: null }
  return { context, realm, connection, url, session, api, userId, serverName: serverIn(userId), ...noAdmin }
}

async function identify(signedIn: SignedIn, role: SignInRole): Promise<Account> {
  const { connection, url, session } = signedIn
  return userAccount(signedIn, await new ClientApi(connection.http, url, session.token, role).userId(), role)
}

export async function accountOf(admin: AdminSession): Promise<Account> {
  return { ...(await identify(admin, 'admin')), admin }
}

/** Any user's credentials will do. Nothing is stored unless they are an admin's. */
export function signInAsUser(
  context: Context,
  connection: HomeserverConnection,
  realm: Realm,
  address: string,
  credentials: Credentials,
  expectedServer: string | null = null,
): Promise<Account> {
  return withNewSession({ context, connection, realm }, address, credentials, async (signedIn) => {
    const user = await identify(signedIn, 'user')
    refuseOtherServer(user.userId, expectedServer)
    try {
      return { ...user, admin: await verifyAdmin(signedIn) }
    } catch (error) {
      if (!(error instanceof AdminError)) throw error
      return { ...user, adminRefusal: error }
    }
  })
}
