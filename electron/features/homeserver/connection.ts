import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import type { Context } from '../../core/app/context.ts'
import { UNSIGNED } from '../../core/app/networks.ts'
import {
  followingRedirects,
  type ApiReply,
  type ApiRequest,
  type HttpClient,
} from '../../core/homeserver-api/http-client.ts'
import { obeyingRateLimits } from '../../core/homeserver-api/rate-limits.ts'
import type { SessionToken } from '../../core/homeserver-api/tokens.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { settingsFor } from '../demo/realm.ts'
import { Cleanup, connectionClosed } from './cleanup.ts'
import { HomeserverTransport, type SshOptions } from './transport.ts'

/** Keeps a session's token current. */
export interface Refresher {
  send(request: ApiRequest, http: HttpClient): Promise<ApiReply>
  /** Resolves once no refresh is under way. One that is cut short loses the new refresh token. */
  settled(): Promise<void>
  /** Stores a refreshed session, before it is first used. */
  save: ((session: SessionToken) => unknown) | null
}

/** The HTTP connection to a homeserver's client and admin APIs, direct or through SSH. */
export interface HomeserverConnection {
  /** If set, every address is resolved and dialled from this host. */
  sshHost: string | null
  http: HttpClient
  /** Ignores a pause that the homeserver asked for, as a logout just before closing must. */
  httpWithoutPauses: HttpClient
  /** Set if the session's token can be replaced. It then gives every request its token. */
  refresher: Refresher | null
  /** The network settings that apply now. */
  settings(): Settings
  /** Called once for each pause that the homeserver asks for. */
  onPause: (resumesAt: number, isLoginLimit: boolean) => void
  /** Every request of `http` passes through this, which may look at its result. */
  intercept: (request: ApiRequest, send: HttpClient) => Promise<ApiReply>
  /** Called once new network settings apply to its requests. */
  onNetworkChange: () => void
  /** Rejects if the connection closes meanwhile, as every request then does. */
  sleep(ms: number): Promise<void>
  /** Ends the ssh processes. The next request starts them again. */
  disconnectSsh(): void
  cleanup: Cleanup
  /** Cleans up, and then closes. */
  leave(): Promise<void>
  close(): void
}

/** A homeserver's base URL, and the connection that leads there. */
export interface AtHomeserver {
  context: Context
  connection: HomeserverConnection
  url: string
}

/** The address is the user's own choice, so it may be private. Nothing here is signed. */
const OVERRIDES = { allowPrivate: true, ...UNSIGNED }

export async function openConnection(
  context: Context,
  realm: Realm,
  onPause: HomeserverConnection['onPause'],
  ssh: SshOptions | null = null,
  network: Partial<Settings> = {},
): Promise<HomeserverConnection> {
  const overrides = { ...network, ...OVERRIDES }
  const transport = new HomeserverTransport(context, realm, await settingsFor(context, realm, overrides), ssh)
  const { tunnel } = transport
  const { clock, random } = context
  const schedules = context.use(scheduleStore)
  const sleepers = new Set<() => void>()
  let announced = 0

  const stopFollowingSettings = context.events.on('settings.changed', () => {
    // The demo's network is its lab.
    if (realm === 'own' && transport.applySettings({ ...context.settings(), ...overrides }))
      connection.onNetworkChange()
  })

  function throwIfClosed(): void {
    if (transport.isClosed) throw connectionClosed()
  }

  async function sleep(ms: number, stop?: AbortSignal): Promise<void> {
    throwIfClosed()
    stop?.throwIfAborted()
    await new Promise<void>((resolve) => {
      const wake = () => {
        cancel()
        sleepers.delete(wake)
        stop?.removeEventListener('abort', wake)
        resolve()
      }
      const cancel = clock.after(ms, wake)
      sleepers.add(wake)
      stop?.addEventListener('abort', wake)
    })
    throwIfClosed()
    stop?.throwIfAborted()
  }

  // An origin cannot collide with a server name, so both share one table. Each SSH host has its own localhost.
  const keyOf = (scope: string) => (tunnel ? `${scope} ssh ${tunnel.host}` : scope)
  const send = followingRedirects((request) => transport.http(request).finally(throwIfClosed))
  const httpWithoutPauses: HttpClient = (request) => connection.refresher?.send(request, send) ?? send(request)
  const http = obeyingRateLimits(httpWithoutPauses, {
    now: () => clock.now(),
    random,
    schedule: (scope) => schedules.get(realm, keyOf(scope)),
    setSchedule: (scope, schedule) => schedules.set(realm, keyOf(scope), schedule),
    waitOut({ resumesAt, isLoginLimit }, stop) {
      if (resumesAt !== announced) connection.onPause((announced = resumesAt), isLoginLimit)
      return sleep(resumesAt - clock.now(), stop)
    },
  })
  const connection: HomeserverConnection = {
    sshHost: tunnel?.host ?? null,
    http: (request) => connection.intercept(request, http),
    httpWithoutPauses,
    refresher: null,
    settings: () => transport.settings,
    onPause,
    intercept: (request, send) => send(request),
    onNetworkChange: () => undefined,
    sleep,
    disconnectSsh: () => tunnel?.disconnectSsh(),
    cleanup: new Cleanup(context),
    async leave() {
      await connection.cleanup.run()
      await connection.refresher?.settled()
      connection.close()
    },
    close() {
      stopFollowingSettings()
      transport.close()
      sleepers.forEach((wake) => wake())
    },
  }
  return connection
}
