import type { Realm } from '../../../shared/app/realm.ts'
import { FedlensError, type ErrorText } from '../../../shared/basics/errors.ts'
import type { ConnectionStatus, Homeserver } from '../../../shared/homeserver/homeserver.ts'
import type { Context } from '../../core/app/context.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { openConnection, type HomeserverConnection } from './connection.ts'
import { connectedClients } from './identity.ts'
import { HomeserverMonitor } from './monitor.ts'
import { savedTokens } from './saved-tokens.ts'
import {
  adminSessionFor,
  dropIfDemo,
  logOutOnClose,
  signIn,
  signInToDemo,
  type AdminSession,
  type Credentials,
} from './session.ts'

export interface SignInRequest {
  address: string
  sshHost: string | null
  credentials: Credentials
  /** Unless null, a sign-in to any other server is refused. */
  serverName: string | null
}

export type ConnectedHomeservers = ReturnType<typeof manageHomeservers>

/** The homeservers that the window is connected to, each with its monitor. */
export function manageHomeservers(context: Context, startWatch: (monitor: HomeserverMonitor) => { stop(): void }) {
  const homeservers = context.use(homeserverStore)
  const tokens = context.use(savedTokens)
  const clients = context.use(connectedClients)
  const monitors = new Map<number, HomeserverMonitor>()
  const watches = new Map<number, { stop(): void }>()
  const problems = new Map<number, ErrorText>()
  const signingIn = new Set<HomeserverConnection>()
  const announce = (id: number) => context.events.emit('homeservers.changed', { id })
  const cancelSignIn = () => Promise.all([...signingIn].map((connection) => connection.leave()))

  async function stop(id: number, { logOut }: { logOut: boolean }): Promise<void> {
    const monitor = monitors.get(id)
    monitors.delete(id)
    clients.delete(id)
    watches.get(id)?.stop()
    watches.delete(id)
    problems.delete(id)
    monitor?.halt()
    if (!logOut) monitor?.admin.connection.cleanup.keepSession()
    await monitor?.admin.connection.leave()
    await monitor?.stop()
  }

  /** Opens a connection for a sign-in, and closes it if the sign-in fails or is cancelled. */
  async function overNewConnection<Value>(
    realm: Realm,
    sshHost: string | null,
    work: (connection: HomeserverConnection) => Promise<Value>,
  ) {
    const onPause: HomeserverConnection['onPause'] = (resumesAt, isLoginLimit) =>
      context.events.emit('homeservers.signInPaused', { resumesAt, isLoginLimit })
    const connection = await openConnection(context, realm, onPause, sshHost === null ? null : { host: sshHost })
    signingIn.add(connection)
    try {
      return await work(connection)
    } catch (error) {
      await connection.leave()
      throw error
    } finally {
      signingIn.delete(connection)
    }
  }

  async function follow(admin: AdminSession): Promise<AdminSession> {
    await stop(admin.id, { logOut: true })
    const monitor = new HomeserverMonitor(admin)
    monitors.set(admin.id, monitor)
    clients.set(admin.id, admin.client)
    // The demo's failures are made up, and must not reach a real alert channel.
    if (admin.realm === 'own') watches.set(admin.id, startWatch(monitor))
    return admin
  }

  const start = (
    realm: Realm,
    sshHost: string | null,
    begin: (connection: HomeserverConnection) => Promise<AdminSession>,
  ) => overNewConnection(realm, sshHost, (connection) => begin(connection).then(follow))

  async function keep(admin: AdminSession, credentials: Credentials): Promise<number> {
    await tokens.keep(admin, credentials).catch(context.report)
    announce(admin.id)
    return admin.id
  }

  // A token that has stopped working can answer nothing, and needs no tunnel.
  context.events.on('homeservers.changed', ({ id }) => {
    const monitor = monitors.get(id)
    if (monitor?.status.kind !== 'disconnected') return
    clients.delete(id)
    monitor.admin.connection.disconnectSsh()
  })

  async function resume(homeserver: Homeserver): Promise<void> {
    try {
      await start('own', homeserver.sshHost, async (connection) => {
        const session = await tokens.read(homeserver)
        if (session.isOurs) logOutOnClose(connection, homeserver.url, () => Promise.resolve(session.token))
        return adminSessionFor(context, connection, homeserver, session)
      })
    } catch (error) {
      problems.set(homeserver.id, context.explain(error).parts)
    }
    announce(homeserver.id)
  }

  const withSavedToken = () => homeservers.list().filter(({ tokenKeeping }) => tokenKeeping !== 'memory')
  const resumed = Promise.all(withSavedToken().map(resume))
  let resumedAgain: Promise<unknown> = resumed

  // The old settings may be why one could not be resumed, as when their CA file had gone.
  context.events.on('settings.changed', () => {
    const stillFailed = () => withSavedToken().filter(({ id }) => problems.has(id))
    resumedAgain = resumedAgain.then(() => Promise.all(stillFailed().map(resume)))
  })

  context.onClose(async () => {
    await resumedAgain
    await cancelSignIn()
    const closing = [...monitors.values()].map(async ({ admin }) => {
      // A session whose token is not saved could never be used again.
      await stop(admin.id, { logOut: homeservers.get(admin.id)?.tokenKeeping === 'memory' })
      dropIfDemo(admin)
    })
    await Promise.all(closing)
  })

  async function disconnect(id: number): Promise<void> {
    await stop(id, { logOut: true })
    await tokens.drop(id)
  }

  return {
    /** Settles once every homeserver with a saved token is connected again, or has a problem to show. */
    resumed,
    cancelSignIn: (): void => void cancelSignIn(),
    overNewConnection,

    /** Leaves out the demo homeservers of other processes. */
    list: (): Homeserver[] => homeservers.list().filter(({ id, realm }) => realm === 'own' || monitors.has(id)),

    status(id: number): ConnectionStatus {
      return monitors.get(id)?.status ?? { kind: 'disconnected', problem: problems.get(id) ?? null }
    },

    /** The session for the first of these names that is a connected homeserver. */
    adminSessionOf(realm: Realm, names: readonly string[]): AdminSession | null {
      const sessions = [...monitors.values()]
        .filter(({ status }) => status.kind !== 'disconnected')
        .map(({ admin }) => admin)
      const named = (name: string) =>
        sessions.find((admin) => admin.realm === realm && admin.serverName.toLowerCase() === name)
      return names.map(named).find(Boolean) ?? null
    },

    monitor(id: number): HomeserverMonitor {
      const monitor = monitors.get(id)
      if (!monitor) throw new FedlensError('refused', 'This homeserver is not connected. Sign in to it first.')
      return monitor
    },

    async connect({ address, sshHost, credentials, serverName }: SignInRequest): Promise<number> {
      return keep(
        await start('own', sshHost, (connection) =>
          signIn(context, connection, 'own', address, credentials, serverName),
        ),
        credentials,
      )
    },

    /** Connects a homeserver that has just been signed in to. */
    adopt: async (admin: AdminSession, credentials: Credentials): Promise<number> =>
      keep(await follow(admin), credentials),

    async connectDemo(): Promise<number> {
      const running = [...monitors.values()].find(({ admin }) => admin.realm === 'demo')
      return (running?.admin ?? (await start('demo', null, (connection) => signInToDemo(context, connection)))).id
    },

    /** Drops the token and keeps the history. */
    async disconnect(id: number): Promise<void> {
      await disconnect(id)
      announce(id)
    },

    async forget(id: number): Promise<void> {
      await disconnect(id)
      homeservers.delete(id)
      announce(id)
    },
  }
}
