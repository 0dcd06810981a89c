import type { Assessment } from '../history/assessment.ts'
import type { SweepDestination } from './sweep.ts'

type AssessedFields = Pick<SweepDestination, 'verdict' | 'findings'>

/** One list serves every destination of a quick sweep. */
const UNEXAMINED: AssessedFields = { verdict: null, findings: [] }

export function assessedFields(assessment: Assessment | null): AssessedFields {
  if (!assessment) return UNEXAMINED
  return { verdict: assessment.verdict, findings: [...new Set(assessment.problems.map(({ code }) => code))] }
}
