import type { Severity, Snippet, Stage } from '../../shared/check/report.ts'
import type { Observations, SeenEndpoint } from '../probe/check/observations.ts'

/** A signing key that an earlier check of this server saw. */
export interface KnownKey {
  id: string
  key: string
  firstSeenAt: number
  validUntil: number
}

export type Case = Observations & { knownKeys: readonly KnownKey[] }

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
}

/** What docs/findings.md says about a code. */
export interface Described {
  code: string
  title: string
  stage: Stage
  meaning: string
  fix: string
}

/** A rule about one address. `blocks` is whether a homeserver that picks that address then fails. */
export interface EndpointRule extends Described {
  blocks: boolean
  find(endpoint: SeenEndpoint, seen: Case): Explanation | null
}

/** How a homeserver would fare at a destination's addresses. */
export interface Prospects {
  federates: boolean
  working: SeenEndpoint[]
  /** They take a connection, then fail. */
  broken: SeenEndpoint[]
  /** They take none, so a homeserver goes on to the next. */
  dead: SeenEndpoint[]
  /** A silent one that holds a homeserver up until its join times out, though another works. */
  stall: SeenEndpoint | null
}

export type Judged = Case & { prospects: Prospects; workingAlternatives: string[] }

/** `isSoleCause` folds every other error and warning into this one, as its consequences. */
export type Judgement = Explanation & { severity: Severity; isSoleCause?: boolean }

/** A rule about the server as a whole. `severities` are those that it can give. */
export interface ServerRule extends Described {
  severities: readonly Severity[]
  find(seen: Judged): Judgement | null
}

export type Rule = EndpointRule | ServerRule
