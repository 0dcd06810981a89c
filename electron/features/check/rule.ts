import { INBOUND_CAPABILITIES, type Capability } from '../../../shared/check/result.ts'
import type { Severity } from '../../../shared/findings/codes.ts'
import type { Blame } from '../../../shared/findings/finding.ts'
import type { Explanation, Rule } from '../../../shared/findings/rule.ts'
import type { HttpResponse } from '../../core/net/http.ts'
import type { Observations, SeenEndpoint } from '../../core/probe/observations.ts'
import type { ProbeName } from '../../core/probe/probe-requests.ts'
import type { KnownKey } from '../../core/store/checks.ts'
import type { LocalProblem } from '../local-network/problems.ts'
import type { AddressSelection } from './analysis/address-selection.ts'

/** Runs at each address. Its severity follows from its `impact`, and from whether a homeserver would use that address. */
export type EndpointRule = Rule<EndpointFacts, FoundAtEndpoint>

/** Runs once, after the endpoint rules, and gives its own severity. */
export type ServerRule = Rule<WholeServerFacts, FoundAtServer>

export type CheckFacts = Observations & {
  /** The keys that earlier checks saw. */
  knownKeys: readonly KnownKey[]
  /** Set if the failures were attributed to this computer's own network. */
  localProblem?: LocalProblem
}

export interface EndpointFacts {
  endpoint: SeenEndpoint
  seen: CheckFacts
}

export type WholeServerFacts = CheckFacts & {
  selection: AddressSelection
  /** If the addresses of the name disagree about `.well-known`: the other delegations that lead to a working homeserver. */
  workingAlternatives: string[]
}

export interface FoundAtEndpoint extends Explanation {
  /** The effect on a homeserver that uses this address. By default none, which makes the finding a warning. */
  impact?: Impact
  /** By default, the admin of the server that is checked. */
  blame?: Blame
  /** The response that shows the fault. It may state a wait. */
  response?: HttpResponse | null
  failedRoutes?: ProbeName[]
}

/** An error has the impact `STOPS_ALL`, unless it gives another. */
export interface FoundAtServer extends FoundAtEndpoint {
  severity: Severity
  /** The addresses that have the fault. */
  endpoints?: SeenEndpoint[]
  /** Synapse uses none of those addresses, so the finding is listed after the others of its severity. */
  isUnused?: boolean
  /** Every other error and warning is a consequence of this one, and is hidden. */
  isSoleCause?: boolean
  /** The sole cause lies with this computer, so the check says nothing about the server. */
  isInconclusive?: boolean
}

/** The effect of a fault on a real Synapse. */
export interface Impact {
  /** A first join or a message fails, which makes the finding an error. */
  isFatal: boolean
  /** No transaction arrives. This decides a sweep's outcome, and backoff. */
  stopsTransactions: boolean
  breaks: readonly Capability[]
  /** These may fail in part, or cannot be tested from here. */
  mayBreak: readonly Capability[]
}

export function breaking(breaks: readonly Capability[], mayBreak: readonly Capability[] = []): Impact {
  return {
    isFatal: breaks.includes('messages') || breaks.includes('joins'),
    stopsTransactions: false,
    breaks,
    mayBreak,
  }
}

export const NO_IMPACT = breaking([])
export const STOPS_ALL: Impact = { ...breaking(INBOUND_CAPABILITIES), stopsTransactions: true }
/** The keys of encrypted rooms travel in transactions too. */
export const stoppingSendAnd = (others: readonly Capability[]): Impact => ({
  ...breaking(['messages', 'encryption', ...others]),
  stopsTransactions: true,
})
export const STOPS_SEND = stoppingSendAnd([])
/** The server accepts transactions, but no other server can verify its signatures. */
export const BREAKS_VERIFICATION = breaking(INBOUND_CAPABILITIES)
/** Fedlens's own requests fail, which says little about other servers' requests. */
export const STOPS_OUR_REQUESTS: Impact = {
  isFatal: true,
  stopsTransactions: true,
  breaks: [],
  mayBreak: INBOUND_CAPABILITIES,
}
