import { z } from 'zod'
import { Verdict } from '../check/result.ts'
import type { StoredCode } from '../findings/codes.ts'
import { Finding } from '../findings/finding.ts'
import { Attempt, type AttemptOutcome } from './attempt.ts'

/** What is kept of a deep examination: its verdict, with its errors and warnings, root cause first. A check has the fixes. */
export const Assessment = z.object({
  verdict: Verdict,
  problems: z.array(Finding.pick({ code: true, severity: true, message: true })),
})
export type Assessment = z.infer<typeof Assessment>

/** An attempt as it is stored. A quick one has no assessment. */
export const AssessedAttempt = Attempt.extend({ assessment: Assessment.nullable() })
export type AssessedAttempt = z.infer<typeof AssessedAttempt>

/** An attempt as a server's history lists it. */
export const PastAttempt = AssessedAttempt.extend({
  by: z.enum(['sweep', 'check', 'watch']),
  sweepId: z.int().nullable(),
})
export type PastAttempt = z.infer<typeof PastAttempt>

export type BriefAttempt = Pick<
  PastAttempt,
  'server' | 'by' | 'finishedAt' | 'outcome' | 'cause' | 'detail' | 'assessment'
>

/** An outcome as it is shown. `impaired` takes messages, but fails a deep examination. */
export type DisplayedOutcome = AttemptOutcome | 'impaired'

export function displayedOutcomeOf({
  outcome,
  verdict,
}: {
  outcome: AttemptOutcome
  verdict: Verdict | null
}): DisplayedOutcome {
  return outcome === 'reachable' && verdict === 'failing' ? 'impaired' : outcome
}

/** The code to show for an attempt: why it failed, or else its root finding. */
export function leadingCode({
  cause,
  findings,
}: {
  cause: StoredCode | null
  findings: readonly StoredCode[]
}): StoredCode | null {
  return cause ?? findings[0] ?? null
}
