import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { isUnconfirmed, UNCONFIRMED } from '../../diagnosis/local/unconfirmed.ts'
import type { Context } from '../app/context.ts'
import { asRuled, examine, type Examination, type ExamineOptions } from '../check/examine.ts'
import { openNetwork } from '../check/network.ts'
import { openLookout, type OpenLookout } from '../local/open.ts'
import { witnessed } from '../local/witnessed.ts'

/** A busy watch list would otherwise keep one lookout for ever, with its old settings and witnesses. */
const LOOKOUT_LIFETIME_MS = MINUTE_MS

/** Examines watched servers. Rounds that overlap share a lookout, so that no witness is asked once for each of them. */
export function watchRounds(context: Context) {
  let latest: (OpenLookout & { users: Set<unknown>; openedAt: number }) | null = null

  return async function round(server: string, options: ExamineOptions, stop: AbortSignal): Promise<Examination> {
    const [settings, now] = [context.settings(), performance.now()]
    const network = openNetwork(context, settings)
    if (!latest?.users.size || now - latest.openedAt > LOOKOUT_LIFETIME_MS)
      latest = { ...openLookout(context, 'own', settings), users: new Set(), openedAt: now }
    const shared = latest
    shared.users.add(network)
    function leave(): void {
      network.close()
      if (shared.users.delete(network) && shared.users.size === 0) shared.close()
    }
    stop.addEventListener('abort', leave)
    try {
      const { ruling, ...examination } = await witnessed(shared.lookout, network, server, () =>
        examine(network, server, options),
      )
      const { attempt } = examination
      if (isUnconfirmed(ruling, attempt.cause)) attempt.detail += ` This is unconfirmed: ${UNCONFIRMED}.`
      return asRuled(examination, ruling)
    } finally {
      leave()
    }
  }
}
