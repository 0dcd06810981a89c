import type { Realm } from '../../../shared/app/realm.ts'
import type { Context } from '../../core/app/context.ts'
import { UNSIGNED } from '../../core/app/networks.ts'
import { followingRedirects, httpClient, type HttpClient } from '../../core/homeserver-api/http-client.ts'
import { obeyingRateLimits } from '../../core/homeserver-api/rate-limits.ts'
import { SshTunnel, type TunnelOptions } from '../../core/homeserver-api/ssh/tunnel.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { networkFor } from '../demo/realm.ts'
import { homeserverEndpoints } from '../local-network/open.ts'
import { Cleanup, connectionClosed } from './cleanup.ts'

/** The HTTP connection to a homeserver's client and admin APIs, direct or through SSH. */
export interface HomeserverConnection {
  /** If set, every address is resolved and dialled from this host. */
  sshHost: string | null
  http: HttpClient
  /** Ignores a pause that the homeserver asked for, as a logout just before closing must. */
  httpWithoutPauses: HttpClient
  /** Called once for each pause that the homeserver asks for. */
  onPause: (resumesAt: number, isLoginLimit: boolean) => void
  /** Rejects if the connection closes meanwhile, as every request then does. */
  sleep(ms: number): Promise<void>
  /** Ends the ssh processes. The next request starts them again. */
  disconnectSsh(): void
  cleanup: Cleanup
  /** Cleans up, and then closes. */
  leave(): Promise<void>
  close(): void
}

type SshOptions = Pick<TunnelOptions, 'host' | 'tell'>

export async function openConnection(
  context: Context,
  realm: Realm,
  onPause: HomeserverConnection['onPause'],
  ssh: SshOptions | null = null,
): Promise<HomeserverConnection> {
  // The address is the user's own choice, so it may be private. Nothing here is signed.
  const network = await networkFor(context, realm, { allowPrivate: true, ...UNSIGNED })
  const { clock, random } = context
  const schedules = context.use(scheduleStore)
  const tunnel = ssh && new SshTunnel({ ...ssh, timeoutMs: network.timeoutMs })
  const http = tunnel ? tunnel.withSshErrors(httpClient(network)) : httpClient(network)
  const sleepers = new Set<() => void>()
  const places = context.use(homeserverEndpoints)
  let announced = 0
  // What answers at the far end of a tunnel is no control server for this computer's network.
  if (tunnel) network.sshForward = (target) => tunnel.connect(target)
  else
    network.listener = {
      waiting: () => () => undefined,
      answered: (place) => places.set(network, { realm, endpoint: place }),
    }

  function throwIfClosed(): void {
    if (network.isClosed) throw connectionClosed()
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
  const httpWithoutPauses = followingRedirects((request) => http(request).finally(throwIfClosed))
  const connection: HomeserverConnection = {
    sshHost: tunnel?.host ?? null,
    http: obeyingRateLimits(httpWithoutPauses, {
      now: () => clock.now(),
      random,
      schedule: (scope) => schedules.get(realm, keyOf(scope)),
      setSchedule: (scope, schedule) => schedules.set(realm, keyOf(scope), schedule),
      waitOut({ resumesAt, isLoginLimit }, stop) {
        if (resumesAt !== announced) connection.onPause((announced = resumesAt), isLoginLimit)
        return sleep(resumesAt - clock.now(), stop)
      },
    }),
    httpWithoutPauses,
    onPause,
    sleep,
    disconnectSsh: () => tunnel?.disconnectSsh(),
    cleanup: new Cleanup(context),
    leave: () => connection.cleanup.run().finally(() => connection.close()),
    close() {
      network.close()
      tunnel?.close()
      places.delete(network)
      sleepers.forEach((wake) => wake())
    },
  }
  return connection
}
