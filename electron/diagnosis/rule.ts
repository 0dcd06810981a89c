import type { Severity, Snippet, Stage } from '../../shared/check/report.ts'
import type { Response } from '../net/http.ts'
import type { Observations, SeenEndpoint } from '../probe/observations.ts'
import type { Harm } from './harm.ts'
import type { Trouble } from './local/troubles.ts'
import type { Prospects } from './prospects.ts'

/** A signing key that an earlier check of this server saw. */
export interface KnownKey {
  id: string
  key: string
  firstSeenAt: number
  validUntil: number
}

export type Case = Observations & {
  knownKeys: readonly KnownKey[]
  /** What witnesses have shown to be wrong with this computer's own network. */
  trouble?: Trouble
}

/** What a rule says about this one server. A stranger's text goes through `excerpt` first, and never into a snippet. */
export interface Explanation {
  message: string
  evidence: string
  advice: string
  snippets?: Snippet[]
  /** How long others may go on seeing the mistake. */
  delay?: string
  /** Where these are not the rule's usual ones. */
  stage?: Stage
  title?: string
  harm?: Harm
  /** The refusal that it is about, which may state a wait. */
  response?: Response | null
}

/** What docs/findings.md says about a code. */
export interface Described {
  code: string
  title: string
  stage: Stage
  meaning: string
  fix: string
}

/** A rule about one address. `harm` is what it usually does to a homeserver that picks that address. */
export interface EndpointRule extends Described {
  harm: Harm
  /** Where the harm varies. */
  severities?: readonly Severity[]
  find(endpoint: SeenEndpoint, seen: Case): Explanation | null
}

export type Judged = Case & { prospects: Prospects; workingAlternatives: string[] }

/** An error stops everything, unless it states its `harm`. */
export interface Judgement extends Explanation {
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

/** A rule about the server as a whole. `severities` are those that it can give. */
export interface ServerRule extends Described {
  severities: readonly Severity[]
  find(seen: Judged): Judgement | null
}

export type Rule = EndpointRule | ServerRule
