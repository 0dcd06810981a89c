import type { Settings } from '../../../shared/app/settings.ts'
import { ClosedError } from '../../../shared/basics/errors.ts'
import { WellKnownCache } from '../probe/discovery/well-known.ts'
import { MatrixNetwork } from '../probe/matrix-network.ts'
import type { Context } from './context.ts'

export const PROXY_NOTE =
  'Connections went through a proxy, so these results show what the proxy can reach. Only one address of each name ' +
  'was tried, so IPv6 and stale addresses were not tested. A closed port may look the same as a timeout.'

/** Settings under which nothing is signed, whatever key the user has given. */
export const UNSIGNED = { origin: null, signingKeyFile: null }

function wellKnownCaches(): Map<string, WellKnownCache> {
  return new Map()
}

/** Unless `fresh`, the network shares its `.well-known` cache with others that have the same network settings. */
export function openNetwork(context: Context, settings: Settings, { fresh = false } = {}): MatrixNetwork {
  const caches = context.use(wellKnownCaches)
  const cacheKey = JSON.stringify([
    settings.dns,
    settings.proxy,
    settings.connectTo,
    settings.caFile,
    settings.allowPrivate,
  ])
  const wellKnownCache = (fresh ? undefined : caches.get(cacheKey)) ?? new WellKnownCache()
  if (!fresh) caches.set(cacheKey, wellKnownCache)
  return new MatrixNetwork(settings, { now: () => context.clock.now(), random: context.random, wellKnownCache })
}

/** The networks of the checks under way, which end with the context. */
function liveNetworks(context: Context) {
  const live = { networks: new Set<MatrixNetwork>(), hasEnded: false }
  context.onClose(() => {
    live.hasEnded = true
    for (const network of live.networks) network.close()
  })
  return live
}

/** Gives a check a network with nothing cached, and closes it afterwards. */
export async function withNetwork<Value>(
  context: Context,
  settings: Settings,
  work: (network: MatrixNetwork) => Promise<Value>,
): Promise<Value> {
  const live = context.use(liveNetworks)
  const network = openNetwork(context, settings, { fresh: true })
  live.networks.add(network)
  if (live.hasEnded) network.close()
  const value = await work(network).finally(() => {
    network.close()
    live.networks.delete(network)
  })
  if (live.hasEnded) throw new ClosedError('failed', 'Fedlens closed before the check ended.')
  return value
}
