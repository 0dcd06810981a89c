import { FedlensError } from '../../../shared/basics/errors.ts'
import type { Realm } from '../../../shared/app/realm.ts'
import { scheduleStore } from '../../store/schedules.ts'
import type { Exchange } from '../../synapse/exchange.ts'
import { httpExchange } from '../../synapse/http-exchange.ts'
import { paced } from '../../synapse/pacing.ts'
import { followingRedirects } from '../../synapse/redirects.ts'
import type { Context } from '../app/context.ts'
import { networkFor, UNSIGNED } from '../check/network.ts'
import { homeserverPlaces } from '../local/homeserver-places.ts'

/** The way to a homeserver's client and admin APIs. */
export interface Wire {
  exchange: Exchange
  /** Does not wait out a pause: for the last request before closing. */
  unpaced: Exchange
  /** Told when the homeserver asks for a pause, once for each. */
  onPause: (resumesAt: number) => void
  /** Rejects if the wire closes meanwhile, as every request then does. */
  sleep(ms: number): Promise<void>
  close(): void
}

export async function openWire(context: Context, realm: Realm, onPause: Wire['onPause']): Promise<Wire> {
  // The address is the user's own choice, so it may be private. Nothing here is signed.
  const network = await networkFor(context, realm, { allowPrivate: true, ...UNSIGNED })
  const { clock, random } = context
  const schedules = context.use(scheduleStore)
  const http = httpExchange(network)
  const sleepers = new Set<() => void>()
  const places = context.use(homeserverPlaces)
  let announced = 0
  network.listener = { waiting: () => () => undefined, answered: (place) => places.set(network, { realm, place }) }

  function throwIfClosed(): void {
    if (network.isClosed) throw new FedlensError('refused', 'The connection to the homeserver was closed.')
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

  const unpaced = followingRedirects((request) => http(request).finally(throwIfClosed))
  const wire: Wire = {
    exchange: paced(unpaced, {
      now: () => clock.now(),
      random,
      // An origin is no server name, so its schedule shares the table with theirs.
      schedule: (origin) => schedules.get(realm, origin),
      setSchedule: (origin, schedule) => schedules.set(realm, origin, schedule),
      pauseUntil(at, stop) {
        if (at !== announced) wire.onPause((announced = at))
        return sleep(at - clock.now(), stop)
      },
    }),
    unpaced,
    onPause,
    sleep,
    close() {
      network.close()
      places.delete(network)
      sleepers.forEach((wake) => wake())
    },
  }
  return wire
}
