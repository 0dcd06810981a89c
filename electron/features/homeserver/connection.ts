import type { Realm } from '../../../shared/app/realm.ts'
import type { Context } from '../../core/app/context.ts'
import { UNSIGNED } from '../../core/app/networks.ts'
import { followingRedirects, httpClient, type HttpClient } from '../../core/homeserver-api/http-client.ts'
import { obeyingRateLimits } from '../../core/homeserver-api/rate-limits.ts'
import { SshTunnel, type TunnelOptions } from '../../core/homeserver-api/ssh/tunnel.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { networkFor } from '../demo/realm.ts'
import { homeserverPlaces } from '../local-network/open.ts'
import { Cleanup, connectionClosed } from './cleanup.ts'

/** The way to a homeserver's client and admin APIs. */
export interface HomeserverConnection {
  /** Every address is as this host sees it. */
  sshHost: string | null
  http: HttpClient
  /** Does not wait out a pause: for the last request before closing. */
  unpaced: HttpClient
  /** Told when the homeserver asks for a pause, once for each. */
  onPause: (resumesAt: number, isLoginLimit: boolean) => void
  /** Rejects if the wire closes meanwhile, as every request then does. */
  sleep(ms: number): Promise<void>
  /** Ends its ssh, until a request needs one again. */
  hangUp(): void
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
  const http = tunnel ? tunnel.tending(httpClient(network)) : httpClient(network)
  const sleepers = new Set<() => void>()
  const places = context.use(homeserverPlaces)
  let announced = 0
  // What answers at the far end of a tunnel is no control server for this computer's network.
  if (tunnel) network.sshForward = (target) => tunnel.connect(target)
  else network.listener = { waiting: () => () => undefined, answered: (place) => places.set(network, { realm, place }) }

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

  // An origin is no server name, so its schedule shares the table with theirs. Each SSH host has its own localhost.
  const keyOf = (scope: string) => (tunnel ? `${scope} ssh ${tunnel.host}` : scope)
  const unpaced = followingRedirects((request) => http(request).finally(throwIfClosed))
  const wire: HomeserverConnection = {
    sshHost: tunnel?.host ?? null,
    http: obeyingRateLimits(unpaced, {
      now: () => clock.now(),
      random,
      schedule: (scope) => schedules.get(realm, keyOf(scope)),
      setSchedule: (scope, schedule) => schedules.set(realm, keyOf(scope), schedule),
      waitOut({ resumesAt, isLoginLimit }, stop) {
        if (resumesAt !== announced) wire.onPause((announced = resumesAt), isLoginLimit)
        return sleep(resumesAt - clock.now(), stop)
      },
    }),
    unpaced,
    onPause,
    sleep,
    hangUp: () => tunnel?.hangUp(),
    cleanup: new Cleanup(context),
    leave: () => wire.cleanup.run().finally(() => wire.close()),
    close() {
      network.close()
      tunnel?.close()
      places.delete(network)
      sleepers.forEach((wake) => wake())
    },
  }
  return wire
}
