import type { SrvRecord } from 'node:dns'
import { isAtLeast } from '../../../../shared/check/depth.ts'
import type { Random } from '../../backoff/policy.ts'
import { failure } from '../../net/failure.ts'
import { OUT_OF_TIME, type Inquiry } from '../inquiry.ts'
import type { SeenSrv } from '../observations.ts'

/** In the order that they are asked for. The second is deprecated. */
const SRV_PREFIXES = ['_matrix-fed._tcp', '_matrix._tcp'] as const
const MAX_TARGETS = 8

/** RFC 2782: lowest priority first, and within a priority a draw by weight, those of weight 0 last. */
export function orderSrvRecords(records: readonly SrvRecord[], random: Random): SrvRecord[] {
  // Sorting by -ln(U) / weight is the same as drawing one by one without replacement.
  const drawn = records.map((record) => ({ record, draw: -Math.log(1 - random()) / (record.weight || 1e-9) }))
  return drawn.sort((a, b) => a.record.priority - b.record.priority || a.draw - b.draw).map(({ record }) => record)
}

/** The records that a homeserver would use, by priority. Only "no such record" falls through: after a SERVFAIL, Synapse gives up. */
export async function lookUpSrv(inquiry: Inquiry, host: string): Promise<SeenSrv> {
  const late = failure('dns.failure', `The SRV lookup got no answer ${OUT_OF_TIME}.`)
  const names = SRV_PREFIXES.map((prefix) => `${prefix}.${host}`)
  const lookUp = (name: string) => inquiry.limit(inquiry.network.dns.srv(name), late)
  // A person waits for a check, so it asks for both at once.
  const early = isAtLeast(inquiry.depth, 'check') ? names.map(lookUp) : []
  for (const [index, name] of names.entries()) {
    const found = await (early[index] ?? lookUp(name))
    if (found.kind === 'none') continue
    if (found.kind === 'failed') {
      const cause = found.cause === 'dns.failure' ? 'srv.lookup-failed' : found.cause
      return { name, records: [], failure: { ...found, cause } }
    }

    const usable = found.records.filter((record) => record.name !== '' && record.name !== '.' && record.port > 0)
    usable.sort((a, b) => a.priority - b.priority || b.weight - a.weight || a.name.localeCompare(b.name))
    if (usable.length > 0) return { name, records: usable.slice(0, MAX_TARGETS), failure: null }
    const detail = `${name} has the target "." or the port 0, which means that there is no such service.`
    return { name, records: [], failure: failure('srv.unavailable', detail) }
  }
  return { name: `${SRV_PREFIXES[0]}.${host}`, records: [], failure: null }
}
