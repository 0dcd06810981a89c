import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import type { Context } from '../../core/app/context.ts'
import { openNetwork, UNSIGNED } from '../../core/app/networks.ts'
import type { MatrixNetwork } from '../../core/probe/matrix-network.ts'

/** The settings for a realm. The demo's point at its lab, which this starts, and never use the user's key. */
export async function settingsFor(
  context: Context,
  realm: Realm,
  overrides: Partial<Settings> = {},
): Promise<Settings> {
  if (realm === 'own') return { ...context.settings(), ...overrides }
  const lab = await context.use((await import('./demo-lab.ts')).demoLab)
  return { ...context.settings(), ...UNSIGNED, proxy: null, ...lab.settings, ...overrides }
}

/** A new network for one piece of work. Its `close()` cancels that work; there is no need to call it otherwise. */
export async function networkFor(
  context: Context,
  realm: Realm,
  overrides: Partial<Settings> = {},
): Promise<MatrixNetwork> {
  return openNetwork(context, await settingsFor(context, realm, overrides))
}
