import { extractServerName, parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { isSameAddress, type ConnectionStatus } from '../../../../shared/homeserver/homeserver.ts'
import { NOTHING_KNOWN } from '../../../../shared/watch/status.ts'
import type { Context } from '../../../core/app/context.ts'
import { AdminError, needsSignIn } from '../../../core/homeserver-api/admin-error.ts'
import { readAddress } from '../../../core/homeserver-api/sign-in.ts'
import { isSqliteError } from '../../../core/store/database-file.ts'
import { homeserverStore, type StoredHomeserver } from '../../../core/store/homeservers.ts'
import type { HomeserverConnection } from '../../homeserver/connection.ts'
import { HomeserverMonitor, type MonitorOptions } from '../../homeserver/monitor.ts'
import {
  adminSessionFor,
  verifyAdmin,
  withNewSession,
  type AdminSession,
  type SignedIn,
} from '../../homeserver/session.ts'
import { tokenRenewerFor, WRONG_PASSWORD_RETRY_MS, type Credentials } from '../../homeserver/sign-in/credentials.ts'
import type { Watcher } from '../watcher.ts'
import { HomeserverAlerter, problemPrefixOf } from './alerts.ts'
import { inOneLine } from './api-health.ts'
import { ConnectionWatch } from './connection-watch.ts'
import type { NamedSession } from './observe.ts'
import { clientApiOf, renewSession, UserWatch } from './user-watch.ts'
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
function knownHomeserver(context: Context, { address, sshHost }: HomeserverTarget): StoredHomeserver | undefined {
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

/** Whose session the admin API has refused. It rejects with whichever error says more. */
async function userIdOf(signedIn: SignedIn, refusal: AdminError): Promise<string> {
  try {
    return await clientApiOf(signedIn).userId()
  } catch (error) {
    throw needsSignIn(refusal) ? refusal : error
  }
}

/** `error` is why the first attempt to sign in has failed. */
interface WatchStart {
  server: string
  hasAdminApi: boolean
  error?: unknown
}

/**
 * Signs in and watches. It resolves after the first attempt. After a failure it keeps trying, and alerts that the
 * homeserver is unreadable, unless `givesUpAt` says that the failure is a mistake of the user's.
 */
export function watchHomeserver(
  watcher: Watcher,
  target: HomeserverTarget,
  givesUpAt: (error: unknown) => boolean,
): Promise<WatchStart> {
  return new CommandWatch(watcher, target).start(givesUpAt)
}

/** Keeps the command's homeserver watched: with its admin API where it can, and else with what any user may do. */
class CommandWatch {
  readonly #watcher: Watcher
  readonly #target: HomeserverTarget
  readonly #addressKey: string
  /** An entry among the open problems, with no alert. It keeps the name of a homeserver that has no admin API. */
  readonly #noAdminKey: string
  readonly #known: StoredHomeserver | undefined
  /** Its name, if the last run watched it with no admin API. */
  readonly #earlierName: string | undefined
  readonly #signedOut: ConnectionWatch
  #connection: HomeserverConnection | null = null
  #userWatch: UserWatch | null = null
  #cancelRetry: (() => void) | null = null

  constructor(watcher: Watcher, target: HomeserverTarget) {
    const { host } = new URL(readAddress(target.address).url)
    this.#watcher = watcher
    this.#target = target
    this.#addressKey = target.sshHost === null ? host : `${host}@${target.sshHost}`
    this.#noAdminKey = `${problemPrefixOf(this.#addressKey)}no-admin-api`
    const names = watcher.alerter.openStartingWith(this.#noAdminKey).map(({ variant }) => variant)
    const name = (this.#earlierName = names.find((one) => parseServerName(one)))
    const known = (this.#known = name ? undefined : knownHomeserver(watcher.context, target))
    this.#signedOut = new ConnectionWatch(watcher, known?.id ?? this.#addressKey, name ?? known?.serverName ?? host, {
      noAdminApi: name ? 'The last run had no admin API.' : null,
    })
    watcher.context.onClose(() => {
      this.#cancelRetry?.()
      this.#userWatch?.stop()
      return this.#connection?.leave()
    })
  }

  async start(givesUpAt: (error: unknown) => boolean): Promise<WatchStart> {
    try {
      return await this.#signIn()
    } catch (error) {
      const isNew = !this.#known && !this.#earlierName
      if (this.#watcher.context.signal.aborted || (isNew && givesUpAt(error))) throw error
      if (this.#earlierName) this.#watcher.resume(this.#earlierName.toLowerCase())
      await this.#retrySignIn(error)
      return { server: this.#signedOut.status.server, hasAdminApi: !this.#earlierName, error }
    }
  }

  async #signIn(): Promise<WatchStart> {
    const { context } = this.#watcher
    const { address, credentials, connect } = this.#target
    const connection = (this.#connection = await connect())
    context.signal.throwIfAborted()
    const caller = { context, connection, realm: 'own' } as const
    const found = await withNewSession(caller, address, credentials, async (signedIn) => {
      try {
        return { admin: await this.#verifyAdmin(signedIn) }
      } catch (refusal) {
        if (!(refusal instanceof AdminError)) throw refusal
        const userId = await userIdOf(signedIn, refusal)
        return { user: { ...signedIn, userId, serverName: serverIn(userId) }, refusal }
      }
    })
    if (found.admin) this.#watchAsAdmin(found.admin)
    else this.#watchAsUser(found.user, found.refusal)
    return { server: (found.admin ?? found.user).serverName, hasAdminApi: found.admin !== undefined }
  }

  async #retrySignIn(error: unknown): Promise<void> {
    const { context, intervalMs } = this.#watcher
    await this.#connection?.leave()
    if (context.signal.aborted) return
    const isWrongPassword = error instanceof AdminError && error.problem === 'wrong-password'
    const waitMs = isWrongPassword ? WRONG_PASSWORD_RETRY_MS : Math.min(RETRY_MS, intervalMs)
    this.#signedOut.update(statusAfter(context, error, waitMs))
    const retry = () => this.#signIn().catch((next: unknown) => this.#retrySignIn(next))
    this.#cancelRetry = context.clock.after(waitMs, () => void retry())
  }

  #verifyAdmin(signedIn: SignedIn): Promise<AdminSession> {
    const { context, connection, url, session } = signedIn
    return verifyAdmin(signedIn).catch((error: unknown) => {
      // The sign-in has worked, and only storing it has failed.
      if (!this.#known || !isSqliteError(error)) throw error
      return adminSessionFor(context, connection, { ...this.#known, url }, session)
    })
  }

  /** An earlier run may have alerted under its address, before its name was known. */
  #endSignedOut(noAdminApi: string | null): void {
    const watcher = this.#watcher
    this.#signedOut.stop()
    const readable = { ...this.#signedOut.status, ...NOTHING_KNOWN, noAdminApi, readAt: watcher.context.clock.now() }
    for (const key of [this.#addressKey, this.#known?.id ?? this.#addressKey])
      new HomeserverAlerter(watcher, key).alertOnHomeserver(readable)
  }

  #watchAsAdmin(admin: AdminSession): void {
    const watcher = this.#watcher
    const { metricsUrls, credentials } = this.#target
    this.#userWatch?.stop()
    this.#endSignedOut(null)
    new HomeserverAlerter(watcher, admin.id).adoptFrom(this.#addressKey)
    watcher.alerter.forget([{ key: this.#noAdminKey }])
    watcher.health.forget('metrics', this.#addressKey)
    watchSession(watcher, admin, {
      metricsUrls,
      renewToken: tokenRenewerFor(admin, credentials),
      retriesRefusedToken: true,
    })
  }

  #watchAsUser(user: NamedSession & { userId: string }, refusal: AdminError): void {
    const watcher = this.#watcher
    const { context, alerter, intervalMs } = watcher
    const { metricsUrls, credentials, sshHost } = this.#target
    const noAdminApi = inOneLine(refusal.parts)
    const renewToken = tokenRenewerFor(user, credentials)
    // An admin API that has worked for this account at this address is a part of the job, and its loss is an alert.
    const isExpected =
      this.#known?.userId === user.userId &&
      this.#known.addresses.some((at) => isSameAddress(at, { url: user.url, sshHost }))
    if (!isExpected) {
      this.#endSignedOut(noAdminApi)
      alerter.raise([{ key: this.#noAdminKey, variant: user.serverName }], () => [])
    }
    this.#userWatch = new UserWatch(watcher, user, { key: this.#addressKey, noAdminApi, metricsUrls, renewToken })
    watcher.resume(user.serverName.toLowerCase())

    const tryAdminApi = async (last: unknown) => {
      // The token's file may have an admin's token by now.
      if (last instanceof AdminError) await renewSession(user, renewToken, last)
      const admin = await this.#verifyAdmin(user)
      if (!context.signal.aborted) this.#watchAsAdmin(admin)
    }
    const retryAfter = (error: unknown) => {
      if (context.signal.aborted) return
      const isOutage = error instanceof AdminError && ['unreachable', 'overloaded'].includes(error.problem)
      const waitMs = isExpected || isOutage ? Math.min(RETRY_MS, intervalMs) : intervalMs
      if (isExpected) this.#signedOut.update(statusAfter(context, error, waitMs))
      this.#cancelRetry = context.clock.after(waitMs, () => void tryAdminApi(error).catch(retryAfter))
    }
    retryAfter(refusal)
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
