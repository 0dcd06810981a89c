import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import type { CheckStep, Depth } from '../../../shared/check/result.ts'
import type { Context } from '../../core/app/context.ts'
import { withNetwork } from '../../core/app/networks.ts'
import { observe } from '../../core/probe/observe.ts'
import { checkStore } from '../../core/store/checks.ts'
import type { Attribution } from '../local-network/attribution.ts'
import { openAttributor } from '../local-network/open.ts'
import { failuresOf } from './attempt.ts'
import { diagnose } from './diagnose.ts'
import type { CheckFacts } from './rule.ts'

interface CheckProbeOptions {
  realm: Realm
  settings: Settings
  depth: Depth
  onSteps?: (steps: CheckStep[]) => void
}

/** Probes a server, and then finds out whether this computer's own network caused any failure. core/probe sends the requests. */
export async function observeServer(
  context: Context,
  server: ServerName,
  { realm, settings, depth, onSteps }: CheckProbeOptions,
): Promise<{ seen: CheckFacts; attribution: Attribution }> {
  const knownKeys = context.use(checkStore).knownKeys(realm, server.name)
  const { seen, attribution } = await withNetwork(context, settings, (network) => {
    const attributor = openAttributor(context, realm, settings, { except: server.host })
    const running = attributor.run(network, server.name, async () => {
      const steps = new Set<CheckStep>()
      const observations = await observe(network, server, depth, (step) => onSteps?.([...steps.add(step)]))
      const seen = { ...observations, knownKeys }
      // Only a failure that leads to a finding is worth a control probe.
      return { seen, failures: failuresOf(seen, diagnose(seen)) }
    })
    return running.finally(() => attributor.close())
  })
  return { seen: attribution.kind === 'local' ? { ...seen, localProblem: attribution.problem } : seen, attribution }
}
