import { INBOUND_CAPABILITIES, type Capability } from '../../../shared/check/result.ts'
import type { Severity } from '../../../shared/findings/codes.ts'
import type { Blame } from '../../../shared/findings/finding.ts'
import type { Explanation } from '../../../shared/findings/rule.ts'
import type { HttpResponse } from '../../core/net/http.ts'
import type { Observations, SeenEndpoint } from '../../core/probe/observations.ts'
import type { ProbeName } from '../../core/probe/probe-requests.ts'
import type { KnownKey } from '../../core/store/checks.ts'
import type { LocalProblem } from '../local-network/problems.ts'
import type { AddressSelection } from './analysis/address-selection.ts'

export type CheckFacts = Observations & {
  knownKeys: readonly KnownKey[]
  /** What attribution has found to be wrong with this computer's own network. */
  localProblem?: LocalProblem
}

/** The facts of a rule about one address. */
export interface EndpointFacts {
  endpoint: SeenEndpoint
  seen: CheckFacts
}

/** The facts of a rule about the server as a whole, once the rules about its addresses have run. */
export type WholeServerFacts = CheckFacts & { prospects: AddressSelection; workingAlternatives: string[] }

/** What a rule finds at one address. Its severity follows from its harm, and from the other addresses. */
export interface FoundAtEndpoint extends Explanation {
  /** What it does to a homeserver that picks that address. By default none, which makes it a warning. */
  harm?: Impact
  /** By default, the admin of the server that is checked. */
  blame?: Blame
  /** The refusal that it is about, which may state a wait. */
  response?: HttpResponse | null
  failedRoutes?: ProbeName[]
}

/** What a rule finds about the whole server. An error stops everything, unless it states its `harm`. */
export interface FoundAtServer extends FoundAtEndpoint {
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

/** What a fault does to a real Synapse that meets it. */
export interface Impact {
  /** A first join or a message fails, which is what makes a finding an error. */
  isFatal: boolean
  /** No transaction gets through, which is what a sweep and a backoff are about. */
  stopsTransactions: boolean
  breaks: readonly Capability[]
  /** These may fail in part, or cannot be judged from here. */
  doubts: readonly Capability[]
}

export function breaking(breaks: readonly Capability[], doubts: readonly Capability[] = []): Impact {
  return { isFatal: breaks.includes('messages') || breaks.includes('joins'), stopsTransactions: false, breaks, doubts }
}

export const HARMLESS = breaking([])
export const STOPS_ALL: Impact = { ...breaking(INBOUND_CAPABILITIES), stopsTransactions: true }
/** The keys of encrypted rooms travel in transactions too. */
export const stoppingSendAnd = (others: readonly Capability[]): Impact => ({
  ...breaking(['messages', 'encryption', ...others]),
  stopsTransactions: true,
})
export const STOPS_SEND = stoppingSendAnd([])
/** It takes transactions, but nobody can verify what it signs. */
export const UNVERIFIABLE = breaking(INBOUND_CAPABILITIES)
/** We did not get through, which says little about how others fare. */
export const ONLY_US: Impact = { isFatal: true, stopsTransactions: true, breaks: [], doubts: INBOUND_CAPABILITIES }
