import type { Realm } from '../../../shared/app/realm.ts'
import { FedlensError, partsOf, type ErrorText } from '../../../shared/basics/errors.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { ConnectionStatus, Homeserver } from '../../../shared/homeserver/homeserver.ts'
import type { Context } from '../../core/app/context.ts'
import { UNSIGNED } from '../../core/app/networks.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { lagStore } from '../../core/store/lag.ts'
import { settingsStore } from '../../core/store/settings.ts'
import { watchedHomeserverStore } from '../../core/store/watch.ts'
import { signInAsUser, type Account } from './account.ts'
import { openConnection, type HomeserverConnection } from './connection.ts'
import { connectedClients } from './identity.ts'
import { HomeserverMonitor } from './monitor.ts'
import { savedTokens } from './saved-tokens.ts'
import { adminSessionFor, demoMetricsUrlOf, dropIfDemo, signIn, signInToDemo, type AdminSession } from './session.ts'
import { resumeSession, type Credentials } from './sign-in/credentials.ts'
import { windowUser } from './sign-in/window-user.ts'

export interface SignInRequest {
  address: string
  sshHost: string | null
  credentials: Credentials
  /** Unless null, a sign-in to any other server is refused. */
  serverName: string | null
}

export type ConnectedHomeservers = ReturnType<typeof manageHomeservers>

/** How homeservers are watched. */
export interface HomeserverWatches {
  start(monitor: HomeserverMonitor): { stop(): void }
  /** For one that the user expects to be watched, and that Fedlens cannot sign in to. */
  startSignedOut(homeserver: Homeserver, problem: ErrorText): { stop(): void }
  /** The user has signed out. */
  end(id: number, how: { isForgotten: boolean }): void
}

const TOKEN_LOST: ErrorText = {
  text: 'Fedlens has restarted. With no keychain, the token was kept only until then. Sign in again. A token file outlasts a restart.',
  command: null,
}
const USER_LOST = 'The saved sign-in for rooms cannot be read, as when the keychain is locked. Sign in again.'
/** For a token file that could not be read, as on a disk that is mounted late. */
const RESUME_AGAIN_MS = 30 * SECOND_MS

/** The homeservers that the window is connected to, each with its monitor. */
export function manageHomeservers(context: Context, watching: HomeserverWatches) {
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
    const metricsUrls = admin.realm === 'demo' ? [demoMetricsUrlOf(admin)] : context.use(lagStore).urls(admin.id)
    const monitor = new HomeserverMonitor(admin, { metricsUrls, renewToken: () => tokenInFileOf(admin) })
    monitors.set(admin.id, monitor)
    clients.set(admin.id, admin.client)
    // The demo's failures are made up, and must not reach a real alert channel.
    if (admin.realm === 'own') watches.set(admin.id, watching.start(monitor))
    return admin
  }

  async function tokenInFileOf({ id }: AdminSession): Promise<string | null> {
    const homeserver = homeservers.get(id)
    return homeserver?.tokenKeeping === 'file' ? (await tokens.read(homeserver)).token : null
  }

  function noteSignedOut(homeserver: Homeserver, problem: ErrorText): void {
    const { id } = homeserver
    if (monitors.has(id) || problems.get(id)?.text === problem.text) return
    problems.set(id, problem)
    watches.get(id)?.stop()
    watches.set(id, watching.startSignedOut(homeserver, problem))
    announce(id)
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
    if (!monitor) return
    if (monitor.status.kind !== 'disconnected') return void clients.set(id, monitor.admin.client)
    clients.delete(id)
    monitor.admin.connection.disconnectSsh()
  })

  async function resume(homeserver: Homeserver): Promise<void> {
    try {
      await start('own', homeserver.sshHost, async (connection) => {
        const session = resumeSession({ context, connection, url: homeserver.url }, await tokens.read(homeserver))
        const admin = adminSessionFor(context, connection, homeserver, session)
        tokens.saveRefreshedTokens(admin)
        return admin
      })
      announce(homeserver.id)
    } catch (error) {
      noteSignedOut(homeserver, context.explain(error).parts)
      if (homeserver.tokenKeeping === 'file') resumeFilesLater()
    }
  }

  const withSavedToken = () => homeservers.list().filter(({ tokenKeeping }) => tokenKeeping !== 'memory')
  let cancelResume: (() => void) | null = null
  const user = windowUser(context, (sshHost, work) => overNewConnection('own', sshHost, work))
  const userResumed = user.resume().catch(() => context.warn(USER_LOST))
  const resumed = Promise.all([userResumed, ...withSavedToken().map(resume)]).then(() => {
    const isExpected = ({ id }: Homeserver) => context.use(watchedHomeserverStore).get(id).isExpected
    for (const one of homeservers.list())
      if (one.tokenKeeping === 'memory' && isExpected(one)) noteSignedOut(one, TOKEN_LOST)
  })
  let resumedAgain: Promise<unknown> = resumed

  function resumeAgain(isWanted: (homeserver: Homeserver) => boolean): void {
    const stillFailed = () => withSavedToken().filter((one) => problems.has(one.id) && isWanted(one))
    resumedAgain = resumedAgain.then(() => Promise.all(stillFailed().map(resume)))
  }

  function resumeFilesLater(): void {
    cancelResume?.()
    cancelResume = context.clock.after(RESUME_AGAIN_MS, () =>
      resumeAgain(({ tokenKeeping }) => tokenKeeping === 'file'),
    )
  }

  // The old settings may be why one could not be resumed, as when their CA file had gone.
  context.events.on('settings.changed', () => resumeAgain(() => true))

  context.onClose(async () => {
    await resumedAgain
    cancelResume?.()
    await cancelSignIn()
    const closing = [...monitors.values()].map(async ({ admin }) => {
      // A session whose token is not saved could never be used again.
      await stop(admin.id, { logOut: homeservers.get(admin.id)?.tokenKeeping === 'memory' })
      dropIfDemo(admin)
    })
    await Promise.all([...closing, user.close()])
  })

  async function disconnect(id: number, how: { isForgotten: boolean }): Promise<void> {
    await stop(id, { logOut: true })
    watching.end(id, how)
    await tokens.drop(id)
  }

  /** An admin's homeserver is connected. Anybody else becomes the window's user. */
  function signInAsAnyone({ address, sshHost, credentials, serverName }: SignInRequest): Promise<Account> {
    return overNewConnection('own', sshHost, async (connection) => {
      const account = await signInAsUser(context, connection, 'own', address, credentials, serverName)
      await resumed
      if (account.admin) await keep(await follow(account.admin), credentials)
      else await user.adopt(account, credentials)
      return account
    })
  }

  /** The key in Settings would go on signing every check as a homeserver that the user has forgotten. */
  function forgetSigningKey({ serverName, realm }: Homeserver): void {
    const settings = context.use(settingsStore)
    const isNamed = (name?: string | null) => extractServerName(name ?? '')?.name === serverName.toLowerCase()
    const hasNamesake = homeservers.list().some((one) => one.realm === 'own' && isNamed(one.serverName))
    if (realm !== 'own' || hasNamesake || !isNamed(settings.read().origin)) return
    settings.write(UNSIGNED)
    context.events.emit('settings.changed', { theme: context.settings().theme })
  }

  return {
    /** Settles once every homeserver with a saved token is connected again, or has a problem to show. */
    resumed,
    cancelSignIn: (): void => void cancelSignIn(),
    user,
    signInAsAnyone,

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

    /** The window's user, if their homeserver is one of these. */
    userAccountOf(names: readonly string[]): Account | null {
      const { account, isSignedOut } = user.get() ?? {}
      return account && !isSignedOut && names.includes(account.serverName.toLowerCase()) ? account : null
    },

    lagReader: (id: number) => monitors.get(id)?.lag,

    monitor(id: number): HomeserverMonitor {
      const monitor = monitors.get(id)
      if (!monitor) throw new FedlensError('refused', 'This homeserver is not connected. Sign in to it first.')
      return monitor
    },

    /** A session that Fedlens has begun is kept for rooms, if it does not open the admin API. */
    async connect(request: SignInRequest): Promise<number> {
      const { address, sshHost, credentials, serverName } = request
      if (credentials.kind !== 'interactive' && credentials.kind !== 'password') {
        const begin = (connection: HomeserverConnection) =>
          signIn(context, connection, 'own', address, credentials, serverName)
        return keep(await start('own', sshHost, begin), credentials)
      }
      const { admin, adminRefusal, userId } = await signInAsAnyone(request)
      if (admin) return admin.id
      const { text, command } = partsOf(adminRefusal)
      throw new FedlensError('not-admin', {
        text: `You are signed in as ${userId}, and can diagnose rooms. ${text}`,
        command,
      })
    },

    async connectDemo(): Promise<number> {
      const running = [...monitors.values()].find(({ admin }) => admin.realm === 'demo')
      return (running?.admin ?? (await start('demo', null, (connection) => signInToDemo(context, connection)))).id
    },

    /** Drops the token and keeps the history. */
    async disconnect(id: number): Promise<void> {
      await disconnect(id, { isForgotten: false })
      announce(id)
    },

    async forget(id: number): Promise<void> {
      const homeserver = homeservers.get(id)
      await disconnect(id, { isForgotten: true })
      homeservers.delete(id)
      if (homeserver) forgetSigningKey(homeserver)
      announce(id)
    },
  }
}
