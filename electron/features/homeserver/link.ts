import pLimit from 'p-limit'
import type { Realm } from '../../../shared/app/realm.ts'
import { serverIn } from '../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { describeAddress, USUAL_LISTENER } from '../../../shared/homeserver/address.ts'
import type { Homeserver } from '../../../shared/homeserver/types.ts'
import type { Context } from '../../core/app/context.ts'
import { readSmallFile } from '../../core/files/small-file.ts'
import { AdminClient } from '../../core/homeserver-api/admin-client.ts'
import { AdminError } from '../../core/homeserver-api/admin-error.ts'
import { locate } from '../../core/homeserver-api/locate.ts'
import { logIn, logOut, readToken, SESSION_NAME } from '../../core/homeserver-api/login.ts'
import { HiddenAdminApi } from '../../core/homeserver-api/refusals.ts'
import { within } from '../../core/net/deadline.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import type { Wire } from './wire.ts'

const LOGOUT_MS = 5 * SECOND_MS

export type Credentials =
  | { kind: 'token'; token: string }
  | { kind: 'token-file'; file: string }
  | { kind: 'password'; user: string; password: string }

export interface Session {
  token: string
  /** Fedlens logged in for this token, so it is Fedlens's to log out. */
  isOurs: boolean
}

/** A session on a homeserver, whoever's it is. */
export interface SignedIn extends Pick<Homeserver, 'realm' | 'url'> {
  context: Context
  wire: Wire
  session: Session
}

/** A homeserver that we are signed in to as its admin: what every service here works on. */
export interface Link extends SignedIn, Pick<Homeserver, 'id' | 'serverName'> {
  client: AdminClient
  /**
   * Runs one read or reset at a time, so that an old reading is never stored over a newer one.
   * `stop` withdraws work that is still waiting, which then rejects with the signal's reason.
   */
  inTurn<Value>(work: () => Promise<Value>, stop?: AbortSignal): Promise<Value>
}

type Known = Pick<Link, 'id' | 'realm' | 'url' | 'serverName'>

function takingTurns(): Link['inTurn'] {
  const limit = pLimit(1)
  return (work, stop) =>
    new Promise((resolve, reject) => {
      stop?.throwIfAborted()
      const withdraw = () => reject(stop?.reason as Error)
      stop?.addEventListener('abort', withdraw)
      limit(() => {
        stop?.removeEventListener('abort', withdraw)
        stop?.throwIfAborted()
        return work()
      }).then(resolve, reject)
    })
}

export function linkTo(context: Context, wire: Wire, { id, realm, url, serverName }: Known, session: Session): Link {
  const client = new AdminClient(wire.exchange, url, session.token)
  return { id, realm, url, serverName, context, wire, session, client, inTurn: takingTurns() }
}

export function readTokenFile(file: string): string {
  return readToken(readSmallFile(file, 'token file').text)
}

/** Has the wire's clean-up end a session of Fedlens's own. `token` gives it, once the login has been answered. */
export function logOutOnLeaving(wire: Wire, url: string, token: () => Promise<string>): void {
  const warning =
    `Fedlens may still be signed in at ${describeAddress({ url, sshHost: wire.sshHost })}. ` +
    `To undo that, sign out the session named "${SESSION_NAME}" in that account's Matrix client.`
  async function end(ours: string): Promise<boolean> {
    const attempt = () => logOut(wire.unpaced, url, ours)
    // A kept connection may have died, and a second try gets a new one.
    return await within(LOGOUT_MS, attempt().catch(attempt), false)
  }
  const neverBegan = (error: unknown) => !(error instanceof AdminError && error.wasSent)
  wire.cleanup.add({ kind: 'session', task: 'log out', warning }, () => token().then(end, neverBegan))
}

async function startSession(wire: Wire, url: string, credentials: Credentials): Promise<Session> {
  if (credentials.kind !== 'password') {
    const token = credentials.kind === 'token' ? readToken(credentials.token) : readTokenFile(credentials.file)
    return { token, isOurs: false }
  }
  logOutOnLeaving(wire, url, () => token)
  const token = logIn(wire.exchange, url, credentials.user, credentials.password, wire.cleanup.signal)
  return { token: await token, isOurs: true }
}

/** Finds the homeserver and starts a session for this work. The session ends when the caller leaves the wire. */
export async function withNewSession<Value>(
  caller: Pick<SignedIn, 'context' | 'wire' | 'realm'>,
  address: string,
  credentials: Credentials,
  work: (signedIn: SignedIn) => Promise<Value>,
): Promise<Value> {
  const isUsual = caller.wire.sshHost !== null && address.trim() === ''
  const url = await locate(caller.wire.exchange, isUsual ? USUAL_LISTENER : address)
  const signedIn = { ...caller, url, session: await startSession(caller.wire, url, credentials) }
  const { signal } = caller.wire.cleanup
  signal.throwIfAborted()
  return work(signedIn).finally(() => signal.throwIfAborted())
}

/** Proves that a session opens the admin API, and stores who the homeserver is. */
export async function adminLink({ context, wire, realm, url, session }: SignedIn): Promise<Link> {
  const client = new AdminClient(wire.exchange, url, session.token)
  const { sshHost } = wire
  await client.destinationPage({ limit: 1 }).catch((error: unknown) => {
    if (sshHost === null || !(error instanceof HiddenAdminApi)) throw error
    const advice = `Give the address of Synapse's own listener as ${sshHost} sees it, usually ${USUAL_LISTENER}.`
    throw new AdminError('not-proxied', `${error.finding} ${advice}`)
  })
  const { userId, version } = await client.identify()
  const serverName = userId === null ? new URL(url).host : serverIn(userId)
  const homeserver = context.use(homeserverStore).save({ realm, url, sshHost, serverName, userId, version })
  return linkTo(context, wire, homeserver, session)
}

export function signIn(
  context: Context,
  wire: Wire,
  realm: Realm,
  address: string,
  credentials: Credentials,
): Promise<Link> {
  return withNewSession({ context, wire, realm }, address, credentials, adminLink)
}
