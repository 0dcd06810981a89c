import { evidenceText } from '../../../shared/findings/evidence.ts'
import type { Observations } from '../../probe/observations.ts'
import type { Diagnosis } from '../diagnose.ts'
import { longestWait } from '../stated-waits.ts'
import { doubtsIn, type Doubt } from './doubts.ts'
import { isLocalCause, ownTrouble, type Trouble } from './troubles.ts'

/** What an attempt came to, as far as this computer's own network is concerned. */
export interface Suspicion {
  host: string
  doubts: readonly Doubt[]
  /** Where the attempt itself ended in this computer's trouble. */
  own: Trouble | null
  /** Another server has failed to reach it before. */
  isHinted?: boolean
  /** It has asked for a pause, so there is no second attempt. */
  hasStatedWait?: boolean
}

/** What must be ruled out on this computer before a diagnosis is held against its server. */
export function suspicionOf(seen: Observations, diagnosis: Diagnosis): Suspicion {
  const { code = '', severity, evidence = [] } = diagnosis.found[0]?.finding ?? {}
  const detail = evidenceText(evidence.slice(0, 1))
  const own = severity === 'error' && isLocalCause(code) ? ownTrouble(code, { detail }) : null
  const hasStatedWait = (longestWait(seen, severity === 'error')?.wait.ms ?? 0) > 0
  return { host: seen.server.host, doubts: doubtsIn(seen, diagnosis), own, hasStatedWait }
}
