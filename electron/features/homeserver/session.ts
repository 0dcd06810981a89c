import pLimit from 'p-limit'
import type { Realm } from '../../../shared/app/realm.ts'
import { serverIn } from '../../../shared/basics/server-name.ts'
import { USUAL_LISTENER, type Homeserver } from '../../../shared/homeserver/homeserver.ts'
import { readMetricsUrl } from '../../../shared/homeserver/lag.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { DEMO_SERVER_NAME } from '../../../shared/room/demo-rooms.ts'
import type { Context } from '../../core/app/context.ts'
import { AdminClient } from '../../core/homeserver-api/admin-client.ts'
import { AdminError, orNull } from '../../core/homeserver-api/admin-error.ts'
import { CONTAINER_ADVICE, HiddenAdminApi } from '../../core/homeserver-api/refusals.ts'
import { locate } from '../../core/homeserver-api/sign-in.ts'
import type { SessionToken } from '../../core/homeserver-api/tokens.ts'
import { ENDPOINT_TIMEOUT_MS, type ClientEndpoint } from '../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import type { AtHomeserver, HomeserverConnection } from './connection.ts'
import { recogniseHomeserver } from './identity.ts'
import { startSession, type Credentials } from './sign-in/credentials.ts'

/** A session of any user on a homeserver. */
export interface SignedIn extends AtHomeserver {
  realm: Realm
  session: SessionToken
}

/** A session of a server admin, with the admin API open to it. */
export interface AdminSession extends SignedIn, Pick<Homeserver, 'id' | 'serverName'> {
  client: AdminClient
  /**
   * Runs one read or reset at a time, so that an old reading is never stored over a newer one.
   * `stop` withdraws work that is still waiting, which then rejects with the signal's reason.
   */
  serially<Value>(work: () => Promise<Value>, stop?: AbortSignal): Promise<Value>
}

type HomeserverRef = Pick<AdminSession, 'id' | 'realm' | 'url' | 'serverName'>

/** With `expectedServer`, a homeserver of any other name is refused. */
export function signIn(
  context: Context,
  connection: HomeserverConnection,
  realm: Realm,
  address: string,
  credentials: Credentials,
  expectedServer: string | null = null,
): Promise<AdminSession> {
  return withNewSession({ context, connection, realm }, address, credentials, (signedIn) =>
    verifyAdmin(signedIn, expectedServer),
  )
}

/** A diagnosis that goes on as another server's user would answer another question. */
export function refuseOtherServer(userId: string, expectedServer: string | null): void {
  const serverName = serverIn(userId)
  if (expectedServer === null || serverName.toLowerCase() === expectedServer.toLowerCase()) return
  throw new FedlensError(
    'refused',
    `This address leads to ${serverName}, not to ${expectedServer}. Give the address of ${expectedServer}, and an account there.`,
  )
}

/** Finds the homeserver and starts a session for this work. The session ends when the connection is cleaned up. */
export async function withNewSession<Value>(
  caller: Omit<SignedIn, 'url' | 'session'>,
  address: string,
  credentials: Credentials,
  work: (signedIn: SignedIn) => Promise<Value>,
): Promise<Value> {
  const isUsual = caller.connection.sshHost !== null && address.trim() === ''
  const url = await locate(caller.connection.http, isUsual ? USUAL_LISTENER : address)
  const signedIn = { ...caller, url, session: await startSession({ ...caller, url }, credentials) }
  const { signal } = caller.connection.cleanup
  signal.throwIfAborted()
  return work(signedIn).finally(() => signal.throwIfAborted())
}

/** Proves that a session opens the admin API, and stores who the homeserver is. */
export async function verifyAdmin(
  { context, connection, realm, url, session }: SignedIn,
  expectedServer: string | null = null,
): Promise<AdminSession> {
  const client = new AdminClient(connection.http, url, session)
  const { sshHost } = connection
  await client.destinationPage({ limit: 1 }).catch((error: unknown) => {
    if (sshHost === null || !(error instanceof HiddenAdminApi)) throw error
    const advice = `Give the address of Synapse's own listener as ${sshHost} sees it, usually ${USUAL_LISTENER}.`
    const { text, command } = CONTAINER_ADVICE
    throw new AdminError('not-proxied', { text: `${error.finding} ${advice} ${text}`, command })
  })
  const { userId, deviceId, version } = await client.identify()
  if (userId !== null) refuseOtherServer(userId, expectedServer)
  const serverName = userId === null ? new URL(url).host : serverIn(userId)
  const seen = { realm, url, sshHost, serverName, userId, version }
  const homeserver = await recogniseHomeserver(context, client, seen, deviceId)
  return adminSessionFor(context, connection, { ...homeserver, url }, session)
}

export function adminSessionFor(
  context: Context,
  connection: HomeserverConnection,
  { id, realm, url, serverName }: HomeserverRef,
  session: SessionToken,
): AdminSession {
  const client = new AdminClient(connection.http, url, session)
  return { id, realm, url, serverName, context, connection, session, client, serially: serialQueue() }
}

/** The client endpoint that the user signed in at. The token goes nowhere else, and a rate limit there is waited out. */
export function endpointOf({ url, connection, session }: SignedIn): ClientEndpoint {
  return {
    url,
    hasToken: true,
    async ask({ path, body, withToken }) {
      const token = withToken ? session.token : undefined
      const request = { method: body ? 'POST' : 'GET', url: new URL(url + path), body, token } as const
      // Another worker may serve federation. A pause that it asks for must not halt the admin API.
      const http = path.startsWith('/_matrix/federation/') ? connection.httpWithoutPauses : connection.http
      const reply = await http({ ...request, timeoutMs: ENDPOINT_TIMEOUT_MS }).catch(orNull)
      return reply && { status: reply.status, json: reply.json, tookMs: reply.tookMs }
    },
  }
}

function serialQueue(): AdminSession['serially'] {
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

async function demoOf(context: Context, name = DEMO_SERVER_NAME) {
  const { demoHomeserver, pairServerWithAdminApi, startPairServer } = await import('../demo/demo-homeserver.ts')
  if (name === DEMO_SERVER_NAME) return context.use(demoHomeserver)
  const server = pairServerWithAdminApi(name)
  if (!server)
    throw new FedlensError(
      'invalid-input',
      'The demo has no such homeserver. Give --homeserver URL or --demo, but not both.',
    )
  const homeserver = await startPairServer(context, server)
  context.onClose(() => homeserver.close())
  return homeserver
}

/** A demo homeserver lives as long as this process, and so does what is stored about it. */
export async function signInToDemo(
  context: Context,
  connection: HomeserverConnection,
  name?: string,
): Promise<AdminSession> {
  const { url, token } = await demoOf(context, name)
  return signIn(context, connection, 'demo', url, { kind: 'token', token })
}

export const demoMetricsUrlOf = ({ url }: AdminSession) => readMetricsUrl(url)

export function dropIfDemo({ context, realm, id }: AdminSession): void {
  if (realm === 'demo') context.use(homeserverStore).delete(id)
}

export async function demoSigningKeyFile(context: Context): Promise<string> {
  return (await demoOf(context)).signingKeyFile
}
