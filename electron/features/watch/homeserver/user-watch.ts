import type { ConnectionStatus } from '../../../../shared/homeserver/homeserver.ts'
import { MAX_SENDER_DELAY_MS } from '../../../../shared/homeserver/lag.ts'
import { whyUntested } from '../../../../shared/watch/rules.ts'
import { SENDING, type UnwatchedPart, type WatchedHomeserver } from '../../../../shared/watch/status.ts'
import { AdminError, needsSignIn } from '../../../core/homeserver-api/admin-error.ts'
import { ClientApi } from '../../../core/homeserver-api/client-api.ts'
import { isSqliteError } from '../../../core/store/database-file.ts'
import { LagReader } from '../../homeserver/lag-reader.ts'
import type { SignedIn } from '../../homeserver/session.ts'
import type { TokenRenewer } from '../../homeserver/sign-in/credentials.ts'
import type { Watcher } from '../watcher.ts'
import { ConnectionWatch } from './connection-watch.ts'
import { lagStatusOf, reportMetricsProblem } from './lag.ts'
import { hasPassed, OutboundObserver, type NamedSession } from './observe.ts'
import { RoomServers } from './room-servers.ts'
import { ROUND_MS } from './watch.ts'

const NO_SERVERS = 'this account shares no room with another server, and no other server is watched'

interface UserWatchOptions {
  /** The homeserver's address, under which its alerts are kept. */
  key: string
  /** Why the admin API cannot be used. */
  noAdminApi: string
  metricsUrls: readonly string[]
  renewToken: TokenRenewer
}

/** The session's token may be replaced, so this is made for each use. */
export const clientApiOf = ({ connection, url, session }: SignedIn) =>
  new ClientApi(connection.http, url, session.token, 'user')

/** Watches what any user's token shows of a homeserver: its client API, its outbound requests and its metrics. */
export class UserWatch {
  readonly #watcher: Watcher
  readonly #user: NamedSession
  readonly #options: UserWatchOptions
  readonly #watch: ConnectionWatch
  readonly #outbound: OutboundObserver
  readonly #lag: LagReader
  readonly #roomServers = new RoomServers()
  readonly #roundMs: number
  /** Since when the metrics have shown the federation sender's position. */
  #senderSeenAt: number | null = null
  #cancelTimer: (() => void) | null = null
  #isStopped = false

  constructor(watcher: Watcher, user: NamedSession, options: UserWatchOptions) {
    this.#watcher = watcher
    this.#user = user
    this.#options = options
    this.#roundMs = Math.min(ROUND_MS, watcher.intervalMs)
    this.#watch = new ConnectionWatch(watcher, options.key, user.serverName, { noAdminApi: options.noAdminApi })
    this.#outbound = new OutboundObserver(user, watcher.intervalMs)
    this.#lag = new LagReader({ ...user, id: null }, this.#roundMs)
    void this.#lag.follow(options.metricsUrls)
    user.connection.onPause = (resumesAt) => this.#update({ kind: 'paused', resumesAt })
    void this.#round()
  }

  stop(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.#outbound.close()
    this.#watch.stop()
    void this.#lag.follow([])
  }

  async #round(): Promise<void> {
    const { context, storage } = this.#watcher
    const { clock } = context
    try {
      await this.#askWhoAmI()
      this.#update({ kind: 'connected' }, { readAt: clock.now() })
      const tested = this.#outbound.isDue ? await this.#testOutbound() : {}
      if (!this.#outbound.hasUnconfirmedFailure)
        this.#update({ kind: 'connected' }, { ...tested, checkedAt: clock.now() })
    } catch (error) {
      if (this.#isStopped) return
      const { parts: problem, message } = context.explain(error)
      if (needsSignIn(error)) this.#update({ kind: 'disconnected', problem })
      else if (isSqliteError(error)) storage.noteFailure(message)
      else this.#update({ kind: 'failing', problem, retriesAt: clock.now() + this.#roundMs })
    }
    if (!this.#isStopped) this.#cancelTimer = clock.after(this.#roundMs, () => void this.#round())
  }

  /** A token that has already been replaced in its file, or by a new login, gives no alert. */
  async #askWhoAmI(): Promise<void> {
    try {
      await clientApiOf(this.#user).userId()
    } catch (error) {
      if (!(error instanceof AdminError && needsSignIn(error))) throw error
      if (!(await renewSession(this.#user, this.#options.renewToken, error))) throw error
      await clientApiOf(this.#user).userId()
    }
  }

  async #testOutbound(): Promise<Pick<WatchedHomeserver, 'outbound'>> {
    const own = this.#user.serverName.toLowerCase()
    const servers = [...(await this.#roomServers.read(clientApiOf(this.#user))), ...this.#watcher.list.names]
    await this.#outbound.test([], servers)
    const { health } = this.#outbound
    const isAlone = servers.every((server) => server.toLowerCase() === own)
    return { outbound: health && isAlone ? { ...health, detail: NO_SERVERS } : health }
  }

  #update(connection: ConnectionStatus, seen: Partial<WatchedHomeserver> = {}): void {
    if (this.#isStopped) return
    const lag = this.#lag
    const unwatched: UnwatchedPart[] = ['backoff', 'backlog']
    if (lag.urls.length === 0) unwatched.push('sender', 'inbound-lag')
    if (whyUntested(seen.outbound ?? this.#watch.status.outbound)) unwatched.push('outbound')
    this.#watch.update(connection, { ...seen, ...lagStatusOf(lag, this.#isSending() ? SENDING : null), unwatched })
    reportMetricsProblem(this.#watcher, this.#options.key, this.#watch.status, lag, this.#watch.api)
  }

  /** Until the sender has been followed for a minute, one that is behind may be dead or only busy. */
  #isSending(): boolean {
    const { at = 0, senderLagEvents = null } = this.#lag.sample ?? {}
    if (senderLagEvents === null) return false
    this.#senderSeenAt ??= at
    return senderLagEvents === 0 || hasPassed(MAX_SENDER_DELAY_MS, this.#senderSeenAt, at)
  }
}

/** Returns whether the session has another token now. */
export async function renewSession({ session }: SignedIn, renew: TokenRenewer, refusal: AdminError): Promise<boolean> {
  const token = await renew(refusal).catch(() => null)
  if (token === null || token === session.token) return false
  session.token = token
  return true
}
