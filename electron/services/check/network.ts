import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { ClosedError } from '../../../shared/basics/errors.ts'
import { MatrixNetwork } from '../../probe/matrix-network.ts'
import { WellKnownCache } from '../../probe/discovery/well-known-cache.ts'
import type { Context } from '../app/context.ts'

export const PROXY_NOTE =
  "Connections went through a proxy, so this is the proxy's view. Only one address of each name was tried, so IPv6 and " +
  'stale addresses cannot be tested, and a closed port cannot always be told from a silent one.'

/** Settings under which nothing is signed, whatever key the user has given. */
export const UNSIGNED = { origin: null, signingKeyFile: null }

/** The settings for a realm. The demo's point at its lab, which this starts, and never use the user's key. */
export async function settingsFor(
  context: Context,
  realm: Realm,
  overrides: Partial<Settings> = {},
): Promise<Settings> {
  if (realm === 'own') return { ...context.settings(), ...overrides }
  const lab = await context.use((await import('../demo/lab.ts')).demoLab)
  return { ...context.settings(), ...UNSIGNED, proxy: null, ...lab.settings, ...overrides }
}

function wellKnownCaches(): Map<string, WellKnownCache> {
  return new Map()
}

/** A network for these settings. Unless `fresh`, it shares `.well-known` answers with others that see the same world. */
export function openNetwork(context: Context, settings: Settings, { fresh = false } = {}): MatrixNetwork {
  const caches = context.use(wellKnownCaches)
  const world = JSON.stringify([
    settings.dns,
    settings.proxy,
    settings.connectTo,
    settings.caFile,
    settings.allowPrivate,
  ])
  const wellKnownCache = (fresh ? undefined : caches.get(world)) ?? new WellKnownCache()
  if (!fresh) caches.set(world, wellKnownCache)
  return new MatrixNetwork(settings, { now: () => context.clock.now(), random: context.random, wellKnownCache })
}

/** A new network for one piece of work. Its `close()` cancels that work; there is no need to call it otherwise. */
export async function networkFor(
  context: Context,
  realm: Realm,
  overrides: Partial<Settings> = {},
): Promise<MatrixNetwork> {
  return openNetwork(context, await settingsFor(context, realm, overrides))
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
