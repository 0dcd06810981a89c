import { z } from 'zod'
import { groupsOf } from '../basics/groups.ts'
import { formatCount, plural } from '../basics/text.ts'
import { StoredCode } from '../findings/codes.ts'

/** Whether the homeserver itself gets to a destination. `skipped` is one that was not asked, since all before it failed. */
export const OutboundResult = z.object({
  server: z.string(),
  status: z.enum(['ok', 'broken', 'unknown', 'skipped']),
  cause: StoredCode.nullable(),
  detail: z.string(),
  /** Why the homeserver was not asked, where its software is the reason. The status is then `unknown`. */
  withheld: z.string().optional(),
})
export type OutboundResult = z.infer<typeof OutboundResult>

/** What the homeserver said after a triage. `reaches` is null while it is being asked. */
export const TriageOutbound = z.object({ sweepId: z.int(), reaches: z.array(OutboundResult).nullable() })
export type TriageOutbound = z.infer<typeof TriageOutbound>

/** A reset would only start the backoff again. */
export const isOutboundBlocked = ({ status }: OutboundResult) => status === 'broken' || status === 'skipped'

/** Why the homeserver was not asked about some of these. */
export const withheldIn = (reaches: Iterable<OutboundResult>) => [...reaches].find(({ withheld }) => withheld)?.withheld

interface OutboundFailureSummary {
  title: string
  why: string
  /** A destination with the commonest reason. */
  example: string
}

/** Null where the homeserver failed at none. */
export function describeOutboundFailures(
  homeserver: string,
  reaches: readonly OutboundResult[],
): OutboundFailureSummary | null {
  const broken = reaches.filter(({ status }) => status === 'broken')
  const groups = groupsOf(broken, ({ detail }) => detail)
  if (!groups[0]) return null
  const skipped = reaches.filter(({ status }) => status === 'skipped').length
  const asked = plural(reaches.length - skipped, 'destination')
  const reasons = groups.map(([detail, some]) =>
    groups.length > 1 ? `For ${formatCount(some.length)}: ${detail}` : detail,
  )
  const others = skipped > 0 ? `, or for ${plural(skipped, 'other')} that it was not asked about` : ''
  return {
    title: `${homeserver} cannot reach ${formatCount(broken.length)} of ${asked} that it tried, though this computer can`,
    why: `${reasons.join(' ')} A reset would not help, so none is offered there${others}.`,
    example: groups[0][1][0].server,
  }
}
