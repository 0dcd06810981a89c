import {
  UNTESTED,
  WAY_IN,
  type Capabilities,
  type Capability,
  type CapabilityStatus,
} from '../../../shared/check/capabilities.ts'
import { takesTransactions } from '../../core/probe/heard.ts'
import type { SeenEndpoint } from '../../core/probe/observations.ts'
import type { Diagnosis } from './diagnose.ts'
import { routesAt } from './routes.ts'

/** What one endpoint's answers show by themselves. */
function shownAt(endpoint: SeenEndpoint, capability: Capability): CapabilityStatus {
  if (capability === 'messages') return takesTransactions(endpoint) ? 'ok' : 'unknown'
  const vital = routesAt(endpoint).filter((route) => route.capability === capability && route.isVital)
  if (vital.some(({ state }) => state === 'missing' || state === 'down')) return 'broken'
  return vital.every(({ state }) => state === 'reached') ? 'ok' : 'unknown'
}

/** A capability is `ok` only where it was seen to work at every address that a homeserver may pick. */
export function capabilitiesOf({ harms, prospects: { chosen } }: Diagnosis): Capabilities {
  function statusOf(capability: Capability): CapabilityStatus {
    if (harms.some(({ breaks }) => breaks.includes(capability))) return 'broken'
    if (harms.some(({ doubts }) => doubts.includes(capability))) return 'unknown'
    const [status = 'unknown', ...others] = new Set(chosen.map((endpoint) => shownAt(endpoint, capability)))
    return others.length === 0 ? status : 'unknown'
  }
  return { ...UNTESTED, ...Object.fromEntries(WAY_IN.map((capability) => [capability, statusOf(capability)])) }
}
