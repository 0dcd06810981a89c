import { MINUTE_MS } from '../../../shared/basics/time.ts'
import type { Context } from '../../core/app/context.ts'
import { openNetwork } from '../../core/app/networks.ts'
import { withAttribution, examine, type Examination, type ExamineOptions } from '../check/examine.ts'
import { staysUnconfirmed, WHY_UNCONFIRMED, type Attributor } from '../local-network/attributor.ts'
import { openAttributor } from '../local-network/open.ts'

/** A busy watch list would otherwise keep one attributor for ever, with its old settings and control servers. */
const ATTRIBUTOR_LIFETIME_MS = MINUTE_MS

/** Checks watched servers. Overlapping checks share an attributor, so that a control server is not probed once for each. */
export function serverObserver(context: Context) {
  let latest: { attributor: Attributor; users: Set<unknown>; openedAt: number } | null = null

  return async function observe(server: string, options: ExamineOptions, stop: AbortSignal): Promise<Examination> {
    const [settings, now] = [context.settings(), performance.now()]
    const network = openNetwork(context, settings)
    if (!latest?.users.size || now - latest.openedAt > ATTRIBUTOR_LIFETIME_MS)
      latest = { attributor: openAttributor(context, 'own', settings), users: new Set(), openedAt: now }
    const shared = latest
    shared.users.add(network)
    function release(): void {
      network.close()
      if (shared.users.delete(network) && shared.users.size === 0) shared.attributor.close()
    }
    stop.addEventListener('abort', release)
    try {
      const { attribution, ...examination } = await shared.attributor.run(network, server, () =>
        examine(network, server, options),
      )
      const { attempt } = examination
      if (staysUnconfirmed(attribution, attempt.cause)) attempt.detail += ` This is unconfirmed: ${WHY_UNCONFIRMED}.`
      return withAttribution(examination, attribution)
    } finally {
      release()
    }
  }
}
