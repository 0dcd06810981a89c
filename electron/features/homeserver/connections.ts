import type { Realm } from '../../../shared/app/realm.ts'
import { FedlensError, type ErrorText } from '../../../shared/basics/errors.ts'
import type { ConnectionStatus, Homeserver } from '../../../shared/homeserver/types.ts'
import type { Context } from '../../core/app/context.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { dropIfDemo, signInToDemo } from './demo-link.ts'
import { keptTokens } from './kept-tokens.ts'
import { linkTo, logOutOnLeaving, signIn, type Credentials, type Link } from './link.ts'
import { Monitor } from './monitor.ts'
import { openWire, type Wire } from './wire.ts'

/** As a form gives it: an empty one is none. */
export type SshHost = string | null | undefined

export type Connections = ReturnType<typeof openConnections>

/** The homeservers that the interface is connected to, each with its monitor. */
export function openConnections(context: Context, startWatch: (monitor: Monitor) => { stop(): void }) {
  const homeservers = context.use(homeserverStore)
  const tokens = context.use(keptTokens)
  const monitors = new Map<number, Monitor>()
  const watches = new Map<number, { stop(): void }>()
  const problems = new Map<number, ErrorText>()
  const signingIn = new Set<Wire>()
  const announce = (id: number) => context.events.emit('homeservers.changed', { id })
  const cancelSignIn = () => Promise.all([...signingIn].map((wire) => wire.leave()))

  async function stop(id: number, { logOut }: { logOut: boolean }): Promise<void> {
    const monitor = monitors.get(id)
    monitors.delete(id)
    watches.get(id)?.stop()
    watches.delete(id)
    problems.delete(id)
    monitor?.halt()
    if (!logOut) monitor?.link.wire.cleanup.keepSession()
    await monitor?.link.wire.leave()
    await monitor?.stop()
  }

  /** Gives a sign-in a new wire, which closes if that fails or is cancelled. */
  async function overNewWire<Value>(realm: Realm, sshHost: SshHost, work: (wire: Wire) => Promise<Value>) {
    const onPause: Wire['onPause'] = (resumesAt, isLoginLimit) =>
      context.events.emit('homeservers.signInPaused', { resumesAt, isLoginLimit })
    const wire = await openWire(context, realm, onPause, sshHost?.trim() ? { host: sshHost } : null)
    signingIn.add(wire)
    try {
      return await work(wire)
    } catch (error) {
      await wire.leave()
      throw error
    } finally {
      signingIn.delete(wire)
    }
  }

  async function follow(link: Link): Promise<Link> {
    await stop(link.id, { logOut: true })
    const monitor = new Monitor(link)
    monitors.set(link.id, monitor)
    // The demo's troubles are made up, and must not reach a real channel.
    if (link.realm === 'own') watches.set(link.id, startWatch(monitor))
    return link
  }

  const start = (realm: Realm, sshHost: SshHost, begin: (wire: Wire) => Promise<Link>) =>
    overNewWire(realm, sshHost, (wire) => begin(wire).then(follow))

  async function keep(link: Link, credentials: Credentials): Promise<number> {
    await tokens.keep(link, credentials).catch(context.report)
    announce(link.id)
    return link.id
  }

  // A token that has stopped working needs no tunnel.
  context.events.on('homeservers.changed', ({ id }) => {
    const monitor = monitors.get(id)
    if (monitor?.status.kind === 'disconnected') monitor.link.wire.hangUp()
  })

  async function resume(homeserver: Homeserver): Promise<void> {
    try {
      await start('own', homeserver.sshHost, async (wire) => {
        const session = await tokens.read(homeserver)
        if (session.isOurs) logOutOnLeaving(wire, homeserver.url, () => Promise.resolve(session.token))
        return linkTo(context, wire, homeserver, session)
      })
    } catch (error) {
      problems.set(homeserver.id, context.explain(error).parts)
    }
    announce(homeserver.id)
  }

  const resumed = Promise.all(
    homeservers
      .list()
      .filter(({ tokenKeeping }) => tokenKeeping !== 'memory')
      .map(resume),
  )

  context.onClose(async () => {
    await resumed
    await cancelSignIn()
    const closing = [...monitors.values()].map(async ({ link }) => {
      // A session whose token is not kept could never be used again.
      await stop(link.id, { logOut: homeservers.get(link.id)?.tokenKeeping === 'memory' })
      dropIfDemo(link)
    })
    await Promise.all(closing)
  })

  async function disconnect(id: number): Promise<void> {
    await stop(id, { logOut: true })
    await tokens.drop(id)
  }

  return {
    /** Settles once every homeserver with a kept token is connected again, or has a problem to show. */
    resumed,
    cancelSignIn: (): void => void cancelSignIn(),
    overNewWire,

    /** Another process's demo homeserver is none of ours. */
    list: (): Homeserver[] => homeservers.list().filter(({ id, realm }) => realm === 'own' || monitors.has(id)),

    status(id: number): ConnectionStatus {
      return monitors.get(id)?.status ?? { kind: 'disconnected', problem: problems.get(id) ?? null }
    },

    /** The connected homeserver of the first of these names that has one. */
    linkOf(realm: Realm, names: readonly string[]): Link | null {
      const links = [...monitors.values()]
        .filter(({ status }) => status.kind !== 'disconnected')
        .map(({ link }) => link)
      const named = (name: string) =>
        links.find((link) => link.realm === realm && link.serverName.toLowerCase() === name)
      return names.map(named).find(Boolean) ?? null
    },

    monitor(id: number): Monitor {
      const monitor = monitors.get(id)
      if (!monitor) throw new FedlensError('refused', 'This homeserver is not connected. Sign in to it first.')
      return monitor
    },

    async connect(address: string, credentials: Credentials, sshHost?: SshHost): Promise<number> {
      return keep(
        await start('own', sshHost, (wire) => signIn(context, wire, 'own', address, credentials)),
        credentials,
      )
    },

    /** Connects a homeserver that has just been signed in to. */
    adopt: async (link: Link, credentials: Credentials): Promise<number> => keep(await follow(link), credentials),

    async connectDemo(): Promise<number> {
      const running = [...monitors.values()].find(({ link }) => link.realm === 'demo')
      return (running?.link ?? (await start('demo', null, (wire) => signInToDemo(context, wire)))).id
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
