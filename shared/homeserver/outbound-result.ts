import { z } from 'zod'
import { groupsOf } from '../basics/groups.ts'
import { formatCount, plural } from '../basics/text.ts'
import { StoredCode } from '../findings/codes.ts'

/** Why the homeserver's request failed. It is finer than the finding code, which several reasons share. */
export const OutboundFailureReason = z.enum([
  'failed',
  'timeout',
  'unexplained',
  'certificate',
  'own-federation-off',
  'remote-federation-off',
  'own-block-list',
  'remote-block-list',
  'own-allow-list',
  'remote-allow-list',
  'no-key',
  'bad-signature',
  'no-authorization',
  'firewall',
  'not-matrix',
])
export type OutboundFailureReason = z.infer<typeof OutboundFailureReason>

/** Whether the homeserver itself reaches a destination. `skipped` was not tested, since all tests before it failed. */
export const OutboundResult = z.object({
  server: z.string(),
  status: z.enum(['ok', 'broken', 'unknown', 'skipped']),
  cause: StoredCode.nullable(),
  /** Only where the status is `broken`. A stored result may lack it. */
  reason: OutboundFailureReason.optional(),
  detail: z.string(),
  /** Why the homeserver was not asked, where its software is the reason. The status is then `unknown`. */
  withheld: z.string().optional(),
})
export type OutboundResult = z.infer<typeof OutboundResult>

/** What the homeserver said after a triage. `reaches` is null while it is being asked. */
export const TriageOutbound = z.object({ sweepId: z.int(), reaches: z.array(OutboundResult).nullable() })
export type TriageOutbound = z.infer<typeof TriageOutbound>

/** The test that finds a failure's cause. An admin can get an error message only for a request that just failed. */
export const testAfter = (reason: OutboundFailureReason | undefined) =>
  reason === undefined || reason === 'failed' || reason === 'timeout' ? 'ask-reason' : 'between'

/** A reset would only start the backoff again. */
export const isOutboundBlocked = ({ status }: OutboundResult) => status === 'broken' || status === 'skipped'

/** Why the homeserver was not asked about some of these. */
export const withheldIn = (results: Iterable<OutboundResult>) => [...results].find(({ withheld }) => withheld)?.withheld

interface OutboundFailureSummary {
  title: string
  why: string
  /** A destination with the commonest reason. */
  example: string
  exampleReason?: OutboundFailureReason
}

/** Null where the homeserver failed at none. */
export function describeOutboundFailures(
  homeserver: string,
  results: readonly OutboundResult[],
): OutboundFailureSummary | null {
  const broken = results.filter(({ status }) => status === 'broken')
  const groups = groupsOf(broken, ({ reason, cause }) => reason ?? cause)
  if (!groups[0]) return null
  const skipped = results.filter(({ status }) => status === 'skipped').length
  const tested = plural(results.length - skipped, 'destination')
  const reasons = groups.map(([, members]) =>
    groups.length > 1 ? `For ${plural(members.length, 'destination')}: ${members[0].detail}` : members[0].detail,
  )
  const others = skipped > 0 ? `, or for ${plural(skipped, 'untested destination')}` : ''
  return {
    title: `${homeserver} cannot reach ${formatCount(broken.length)} of ${tested} tested, although this computer can`,
    why: `${reasons.join(' ')} A reset would not help, so Fedlens offers none where the test failed${others}.`,
    example: groups[0][1][0].server,
    exampleReason: groups[0][1][0].reason,
  }
}
