import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { MatrixNetwork } from '../../probe/matrix-network.ts'
import { WellKnownCache } from '../../probe/discovery/well-known-cache.ts'
import type { Context } from '../app/context.ts'

/** The settings for a realm. The demo's point at its lab, which this starts, and never use the user's key. */
export async function settingsFor(
  context: Context,
  realm: Realm,
  overrides: Partial<Settings> = {},
): Promise<Settings> {
  if (realm === 'own') return { ...context.settings(), ...overrides }
  const lab = await context.use((await import('../demo/lab.ts')).demoLab)
  return { ...context.settings(), origin: null, signingKeyFile: null, ...lab.settings, ...overrides }
}

function wellKnownCaches(): Map<string, WellKnownCache> {
  return new Map()
}

/** A network for these settings. Unless `fresh`, it shares `.well-known` answers with others that see the same world. */
export function openNetwork(context: Context, settings: Settings, { fresh = false } = {}): MatrixNetwork {
  const caches = context.use(wellKnownCaches)
  const world = JSON.stringify([settings.dns, settings.connectTo, settings.caFile, settings.allowPrivate])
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
