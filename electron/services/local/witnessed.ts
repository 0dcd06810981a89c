import type { FinalRuling } from '../../diagnosis/local/claim.ts'
import type { Suspicion } from '../../diagnosis/local/suspicion.ts'
import type { Network } from '../../net/network.ts'
import type { Lookout } from './lookout.ts'

/** Makes one attempt at a server, and another wherever the lookout says that the last one does not count. */
export async function witnessed<Value extends { suspicion: Suspicion }>(
  lookout: Lookout,
  network: Network,
  server: string,
  attempt: () => Promise<Value>,
): Promise<Value & { ruling: FinalRuling }> {
  lookout.attend(network)
  for (;;) {
    const rule = lookout.open(server)
    const value = await attempt()
    const ruling = network.isClosed ? null : await rule(value.suspicion)
    if (ruling && ruling.kind !== 'again') return { ...value, ruling }
    // What a cancelled attempt returns means nothing.
    if (network.isClosed) return { ...value, ruling: { kind: 'stands', isConfirmed: false } }
  }
}
