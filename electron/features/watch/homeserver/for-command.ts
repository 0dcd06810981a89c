import { extractServerName } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { isSameAddress, type ConnectionStatus, type Homeserver } from '../../../../shared/homeserver/homeserver.ts'
import { NOTHING_KNOWN } from '../../../../shared/watch/status.ts'
import type { Context } from '../../../core/app/context.ts'
import { AdminError, needsSignIn } from '../../../core/homeserver-api/admin-error.ts'
import { readAddress } from '../../../core/homeserver-api/sign-in.ts'
import { isSqliteError } from '../../../core/store/database-file.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import type { HomeserverConnection } from '../../homeserver/connection.ts'
import { HomeserverMonitor, type MonitorOptions } from '../../homeserver/monitor.ts'
import { adminSessionFor, verifyAdmin, withNewSession, type AdminSession } from '../../homeserver/session.ts'
import { tokenRenewerFor, WRONG_PASSWORD_RETRY_MS, type Credentials } from '../../homeserver/sign-in/credentials.ts'
import type { Watcher } from '../watcher.ts'
import { HomeserverAlerter } from './alerts.ts'
import { SignedOutWatch } from './signed-out.ts'
import { HomeserverWatch } from './watch.ts'

const RETRY_MS = 30 * SECOND_MS

interface HomeserverTarget {
  address: string
  sshHost: string | null
  credentials: Credentials
  metricsUrls: readonly string[]
  connect: () => Promise<HomeserverConnection>
}

/** The stored homeserver that an address or a name most likely stands for. */
function knownHomeserver(context: Context, { address, sshHost }: HomeserverTarget): Homeserver | undefined {
  const { url, mayDelegate } = readAddress(address)
  const name = mayDelegate ? extractServerName(address)?.name : null
  return context
    .use(homeserverStore)
    .stored('own')
    .filter(
      (one) => one.addresses.some((at) => isSameAddress(at, { url, sshHost })) || one.serverName.toLowerCase() === name,
    )
    .sort((a, b) => (b.polledAt ?? 0) - (a.polledAt ?? 0))[0]
}

/** Watches a session's homeserver until the context closes. */
export function watchSession(watcher: Watcher, admin: AdminSession, options: MonitorOptions): void {
  const monitor = new HomeserverMonitor(admin, { ...options, longestMs: watcher.intervalMs })
  const watch = new HomeserverWatch(watcher, monitor, { isOn: true, delayMs: 0 })
  watcher.context.onClose(async () => {
    watch.stop()
    monitor.halt()
    await admin.connection.leave()
    await monitor.stop()
  })
}

/**
 * Signs in and watches. It resolves after the first attempt, with the reason if that failed. It then keeps trying, and
 * alerts that the homeserver is unreadable, unless `givesUpAt` says that the first failure is a mistake of the user's.
 */
export async function watchHomeserver(
  watcher: Watcher,
  target: HomeserverTarget,
  givesUpAt: (error: unknown) => boolean,
): Promise<{ server: string; error?: unknown }> {
  const { context } = watcher
  const { address, sshHost, credentials, metricsUrls } = target
  const known = knownHomeserver(context, target)
  const { host } = new URL(readAddress(address).url)
  const addressKey = sshHost === null ? host : `${host}@${sshHost}`
  const signedOut = new SignedOutWatch(watcher, known?.id ?? addressKey, known?.serverName ?? host)
  let connection: HomeserverConnection | null = null
  let cancelRetry: () => void = () => undefined
  context.onClose(() => {
    cancelRetry()
    return connection?.leave()
  })

  async function signIn(): Promise<string> {
    const opened = (connection = await target.connect())
    context.signal.throwIfAborted()
    const admin = await withNewSession(
      { context, connection: opened, realm: 'own' },
      address,
      credentials,
      (signedIn) =>
        verifyAdmin(signedIn).catch((error: unknown) => {
          // The sign-in has worked, and only storing it has failed.
          if (!known || !isSqliteError(error)) throw error
          return adminSessionFor(context, opened, { ...known, url: signedIn.url }, signedIn.session)
        }),
    )
    signedOut.stop()
    // An earlier run may have alerted under its address, before its name was known.
    const readable = { ...signedOut.status, ...NOTHING_KNOWN, readAt: context.clock.now() }
    for (const key of [addressKey, known?.id ?? addressKey])
      new HomeserverAlerter(watcher, key).alertOnHomeserver(readable)
    watchSession(watcher, admin, {
      metricsUrls,
      renewToken: tokenRenewerFor(admin, credentials),
      retriesRefusedToken: true,
    })
    return admin.serverName
  }

  async function retryAfter(error: unknown): Promise<void> {
    await connection?.leave()
    if (context.signal.aborted) return
    const isWrongPassword = error instanceof AdminError && error.problem === 'wrong-password'
    const waitMs = isWrongPassword ? WRONG_PASSWORD_RETRY_MS : Math.min(RETRY_MS, watcher.intervalMs)
    signedOut.update(statusAfter(context, error, waitMs))
    cancelRetry = context.clock.after(waitMs, () => void signIn().catch(retryAfter))
  }

  try {
    return { server: await signIn() }
  } catch (error) {
    if (context.signal.aborted || (!known && givesUpAt(error))) throw error
    await retryAfter(error)
    return { server: signedOut.status.server, error }
  }
}

/** A homeserver that does not answer may be starting, as after a reboot, and gets a moment. A refusal counts at once. */
function statusAfter(context: Context, error: unknown, waitMs: number): ConnectionStatus {
  const problem = context.explain(error).parts
  const mayPass = error instanceof AdminError && !needsSignIn(error)
  return mayPass
    ? { kind: 'failing', problem, retriesAt: context.clock.now() + waitMs }
    : { kind: 'disconnected', problem }
}
