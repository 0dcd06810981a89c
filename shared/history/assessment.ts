import { z } from 'zod'
import { Verdict } from '../check/report.ts'
import { Finding } from '../findings/finding.ts'
import { Attempt } from './attempt.ts'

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
