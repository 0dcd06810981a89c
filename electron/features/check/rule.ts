import type { Severity } from '../../../shared/findings/codes.ts'
import type { Blame } from '../../../shared/findings/finding.ts'
import type { Explanation } from '../../../shared/findings/rule.ts'
import type { Response } from '../../core/net/http.ts'
import type { Observations, SeenEndpoint } from '../../core/probe/observations.ts'
import type { Question } from '../../core/probe/questions.ts'
import type { KnownKey } from '../../core/store/checks.ts'
import type { LocalProblem } from '../local-network/problems.ts'
import type { Harm } from './harm.ts'
import type { Prospects } from './prospects.ts'

export type Case = Observations & {
  knownKeys: readonly KnownKey[]
  /** What attribution has found to be wrong with this computer's own network. */
  localProblem?: LocalProblem
}

/** The facts of a rule about one address. */
export interface AtEndpoint {
  endpoint: SeenEndpoint
  seen: Case
}

/** The facts of a rule about the server as a whole, once the rules about its addresses have run. */
export type Judged = Case & { prospects: Prospects; workingAlternatives: string[] }

/** What a rule finds at one address. Its severity follows from its harm, and from the other addresses. */
export interface FoundInCheck extends Explanation {
  /** What it does to a homeserver that picks that address. By default none, which makes it a warning. */
  harm?: Harm
  /** By default, the admin of the server that is checked. */
  blame?: Blame
  /** The refusal that it is about, which may state a wait. */
  response?: Response | null
  failedRoutes?: Question[]
}

/** What a rule finds about the whole server. An error stops everything, unless it states its `harm`. */
export interface Judgement extends FoundInCheck {
  severity: Severity
  /** The addresses that it is about. */
  endpoints?: SeenEndpoint[]
  /** It is only about addresses that Synapse does not use, so it follows the other findings of its severity. */
  isUnused?: boolean
  /** Folds every other error and warning into this one, as its consequences. */
  isSoleCause?: boolean
  /** The sole cause is this computer's own view, which says nothing about the server. */
  isInconclusive?: boolean
}
