import type { SrvRecord } from 'node:dns'
import type { Random } from '../backoff/policy.ts'
import type { HostPort } from '../net/connect-to.ts'
import type { Dns } from '../net/dns.ts'
import { failure, type Failure } from '../net/failure.ts'

/** In the order that they are asked for. The second is deprecated. */
export const SRV_PREFIXES = ['_matrix-fed._tcp', '_matrix._tcp'] as const

export type Srv = { kind: 'found'; name: string; targets: HostPort[] } | { kind: 'none' } | Failure

/** RFC 2782: lowest priority first, and within a priority a draw by weight, those of weight 0 last. */
export function orderSrvRecords(records: readonly SrvRecord[], random: Random): SrvRecord[] {
  // Sorting by -ln(U) / weight is the same as drawing one by one without replacement.
  const drawn = records.map((record) => ({ record, draw: -Math.log(1 - random()) / (record.weight || 1e-9) }))
  return drawn.sort((a, b) => a.record.priority - b.record.priority || a.draw - b.draw).map(({ record }) => record)
}

/** Only "no such record" falls through to the next name: after a SERVFAIL, Synapse gives up. */
export async function findSrv(dns: Dns, host: string, random: Random): Promise<Srv> {
  for (const prefix of SRV_PREFIXES) {
    const name = `${prefix}.${host}`
    const found = await dns.srv(name)
    if (found.kind === 'none') continue
    if (found.kind === 'failed')
      return found.cause === 'dns.failure' ? failure('srv.lookup-failed', found.detail) : found

    const usable = found.records.filter((record) => record.name !== '' && record.name !== '.' && record.port > 0)
    if (usable.length === 0)
      return failure(
        'srv.unavailable',
        `${name} has the target "." or the port 0, which means that there is no such service.`,
      )
    return {
      kind: 'found',
      name,
      targets: orderSrvRecords(usable, random).map(({ name: host, port }) => ({ host, port })),
    }
  }
  return { kind: 'none' }
}
