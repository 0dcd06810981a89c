import type { Realm } from '../../../shared/app/realm.ts'
import { serverIn } from '../../../shared/basics/server-name.ts'
import type { Context } from '../../core/app/context.ts'
import { AdminError } from '../../core/homeserver-api/admin-error.ts'
import { ClientApi } from '../../core/homeserver-api/client-api.ts'
import { adminLink, withNewSession, type Credentials, type Link, type SignedIn } from '../homeserver/link.ts'
import type { Wire } from '../homeserver/wire.ts'

/** A user who is signed in to their homeserver, admin or not. */
export interface Account extends SignedIn {
  userId: string
  serverName: string
  api: ClientApi
  /** Null where the admin API is closed to them. */
  link: Link | null
  /** Why, where it is not simply that they are no admin. */
  adminProblem: string | null
}

async function identify({ context, realm, wire, url, session }: SignedIn) {
  const api = new ClientApi(wire.exchange, url, session.token)
  const userId = await api.userId()
  return { context, realm, wire, url, session, api, userId, serverName: serverIn(userId) }
}

export async function accountOf(link: Link): Promise<Account> {
  return { ...(await identify(link)), link, adminProblem: null }
}

/** Any user's credentials will do. Nothing is stored unless they are an admin's. */
export function signInAsUser(
  context: Context,
  wire: Wire,
  realm: Realm,
  address: string,
  credentials: Credentials,
): Promise<Account> {
  return withNewSession({ context, wire, realm }, address, credentials, async (signedIn) => {
    const user = await identify(signedIn)
    try {
      return { ...user, link: await adminLink(signedIn), adminProblem: null }
    } catch (error) {
      if (!(error instanceof AdminError)) throw error
      return { ...user, link: null, adminProblem: error.problem === 'not-admin' ? null : error.message }
    }
  })
}
