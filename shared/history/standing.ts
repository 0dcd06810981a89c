import type { Verdict } from '../check/report.ts'
import type { StoredCode } from '../findings/codes.ts'
import type { Outcome } from './attempt.ts'

/** An outcome as it is shown. `impaired` takes messages, but fails a deep examination. */
export type Standing = Outcome | 'impaired'

export function standingOf({ outcome, verdict }: { outcome: Outcome; verdict: Verdict | null }): Standing {
  return outcome === 'reachable' && verdict === 'failing' ? 'impaired' : outcome
}

/** The one code that says most about an attempt: why it failed, or else its root finding. */
export function leadingCode({
  cause,
  findings,
}: {
  cause: StoredCode | null
  findings: readonly StoredCode[]
}): StoredCode | null {
  return cause ?? findings[0] ?? null
}
