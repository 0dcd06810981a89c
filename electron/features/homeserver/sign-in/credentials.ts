import { MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import { describeAddress, type HomeserverAddress } from '../../../../shared/homeserver/homeserver.ts'
import { readSmallFile } from '../../../core/files/small-file.ts'
import { AdminError, needsSignIn } from '../../../core/homeserver-api/admin-error.ts'
import { logIn, logOut, SESSION_NAME, type Login } from '../../../core/homeserver-api/sign-in.ts'
import { readToken, sessionFrom, type SessionToken } from '../../../core/homeserver-api/tokens.ts'
import { withTimeout } from '../../../core/net/timeout.ts'
import type { AtHomeserver } from '../connection.ts'
import { withAuthorizationServer } from './authorization-server.ts'
import { askUser, type SignInInteraction } from './interactive.ts'
import { TokenRefresher, type SharedSession } from './refresh.ts'

const LOGOUT_MS = 5 * SECOND_MS

export type Credentials =
  | { kind: 'token'; token: string }
  | { kind: 'token-file'; file: string }
  /** `mayRefresh` is for a session that will be saved. */
  | { kind: 'password'; user: string; password: string; mayRefresh?: boolean }
  | { kind: 'interactive'; interaction: SignInInteraction }
  /** From `fedlens login`. It outlasts the command. */
  | { kind: 'saved'; session: SessionToken; shared: SharedSession }

/** A session that Fedlens begins here ends when the connection is cleaned up, unless it is kept. */
export async function startSession(at: AtHomeserver, credentials: Credentials): Promise<SessionToken> {
  const { context, connection } = at
  if (credentials.kind === 'token') return { token: readToken(credentials.token), isOurs: false }
  if (credentials.kind === 'token-file') return { token: readTokenFile(credentials.file), isOurs: false }
  if (credentials.kind === 'saved') {
    const session = credentials.shared.read() ?? { ...credentials.session }
    connection.refresher = new TokenRefresher(at, session, credentials.shared)
    return session
  }
  if (credentials.kind === 'password') return await logInUntilClose(at, credentials, credentials.mayRefresh ?? false)

  const answer = await askUser(at, credentials.interaction)
  if (!('token' in answer)) return await logInUntilClose(at, answer, true)
  const session = sessionFrom(answer, context.clock.now())
  // The user approved and cancelled at the same time, and the clean-up has already run.
  if (connection.cleanup.signal.aborted) await endSession(at, session)
  return resumeSession(at, session)
}

function logInUntilClose(at: AtHomeserver, login: Login, mayRefresh: boolean): Promise<SessionToken> {
  const { context, connection, url } = at
  endSessionOnClose(at, () => started)
  const issuing = logIn(connection.http, url, login, { stop: connection.cleanup.signal, mayRefresh })
  const started = issuing.then((issued) => keptFresh(at, sessionFrom(issued, context.clock.now())))
  return started
}

/** Goes on with a session that exists already. */
export function resumeSession(at: AtHomeserver, session: SessionToken): SessionToken {
  if (session.isOurs) endSessionOnClose(at, () => Promise.resolve(session))
  return keptFresh(at, session)
}

function keptFresh(at: AtHomeserver, session: SessionToken): SessionToken {
  if (session.refresh) at.connection.refresher = new TokenRefresher(at, session)
  return session
}

export function readTokenFile(file: string): string {
  return readToken(readSmallFile(file, 'token file').text)
}

/** Says whether the session is gone. It rejects where the server cannot be asked. */
export async function endSession(at: AtHomeserver, session: SessionToken): Promise<boolean> {
  const { connection, url } = at
  const { oauth: client } = session
  if (!client) {
    return logOut(connection.httpWithoutPauses, url, session.token).catch((error: unknown) => {
      if (needsSignIn(error)) return true
      throw error
    })
  }
  await connection.refresher?.settled()
  await withAuthorizationServer(at, (oauth, http) =>
    oauth.revoke(http, client, session.refresh?.token ?? session.token),
  )
  return true
}

export const stillSignedInWarning = (address: HomeserverAddress) =>
  `Fedlens may still be signed in at ${describeAddress(address)}. ` +
  `Sign out the session named "${SESSION_NAME}" in that account's Matrix client.`

/** `session` resolves once the login has been answered. */
function endSessionOnClose(at: AtHomeserver, session: () => Promise<SessionToken>): void {
  const { url, connection } = at
  const warning = stillSignedInWarning({ url, sshHost: connection.sshHost })
  async function end(ours: SessionToken): Promise<boolean> {
    const attempt = () => endSession(at, ours)
    // A kept connection may have died, and a second try gets a new one.
    return await withTimeout(LOGOUT_MS, attempt().catch(attempt), false)
  }
  const wasNeverSent = (error: unknown) => !(error instanceof AdminError && error.wasSent)
  connection.cleanup.add({ kind: 'session', task: 'log out', warning }, () => session().then(end, wasNeverSent))
}

/** Gives the token to use after one was refused, which may be the same. It rejects where there is none yet, and gives null where none can come. */
export type TokenRenewer = (refusal: AdminError) => Promise<string | null>

/** Synapse limits failed logins for the whole account. */
export const WRONG_PASSWORD_RETRY_MS = 4 * MINUTE_MS

/** Reads the token's file again, or logs in again where the session has ended. */
export function tokenRenewerFor(at: AtHomeserver & { session: SessionToken }, credentials: Credentials): TokenRenewer {
  const { context, connection, session } = at
  let refusedAt = -Infinity
  return async ({ problem }) => {
    const hasEnded = problem === 'wrong-token' || problem === 'expired-token'
    const mayLogIn = hasEnded && Math.abs(context.clock.now() - refusedAt) >= WRONG_PASSWORD_RETRY_MS
    if (connection.refresher || (credentials.kind === 'password' && !mayLogIn)) return session.token
    const renewed = await startSession(at, credentials).catch((error: unknown) => {
      if (needsSignIn(error)) refusedAt = context.clock.now()
      throw error
    })
    return renewed.token
  }
}
