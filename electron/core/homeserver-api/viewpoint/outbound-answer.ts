import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { decideByTable, type DecisionRow } from '../../../../shared/findings/rule.ts'
import { jsonField, jsonString } from '../../probe/responses.ts'
import type { Refusal, RequestError } from '../../probe/software-profiles.ts'
import { errorTextIn, profileOf, refusalIn, requestErrorIn } from '../../probe/software.ts'
import type { EndpointResponse } from './client-endpoint.ts'

/** What a homeserver answered when it was made to contact another server. Null means no response. */
export interface OutboundResponses {
  profile: EndpointResponse | null
  /** Requested only if the response about the profile was ambiguous. */
  alias: EndpointResponse | null
  /** In place of those two, for software whose lookups hide every failure. In the order that they were sent. */
  queries?: OutboundQuery[]
  /** Why `queries` is empty: every spelling has a backoff, or the homeserver's proxy drops a request's query. */
  unusable?: 'backoff' | 'dropped-query'
}

export interface OutboundQuery {
  request: 'room-directory' | 'device-keys'
  destination: string
  /**
   * `spelling`: the other server under a name that is not its own, which tests only the connection.
   * `website` and `address` only help to explain a failure.
   */
  target: 'name' | 'spelling' | 'website' | 'address'
  response: EndpointResponse | null
  tookMs: number
}

/** What a homeserver's response shows about the request that it made to another server. */
export type OutboundOutcome =
  /** The other verified the signature. */
  | 'reached'
  /** The other homeserver answered, but not in a way that shows whether it accepts the sender. */
  | 'connected'
  /** An allow-list or a block list, at either end. */
  | 'denied'
  | 'federation-off'
  | 'no-key'
  | 'bad-signature'
  | 'no-authorization'
  /** A 403 from something other than a homeserver, such as a firewall. */
  | 'turned-away'
  /** The sender says that it got no response. */
  | 'no-connection'
  /** The sender says that it got a response, which is no refusal that Fedlens knows. */
  | 'bad-answer'
  /** The sender made no request, because it is backing off. */
  | 'backoff'
  /** The sender's lists stopped the test, and may still allow federation with the other server. */
  | 'test-blocked'
  /** No usable response, and no reason. */
  | 'failed'
  /** Tuwunel's response to every failure, refusal and backoff. */
  | 'unexplained'
  /** Dendrite's response to every failure, and to a hidden profile. */
  | 'internal-error'
  /** The homeserver needs a token, is rate-limiting, or gives a response that is not recognised. */
  | 'unclear'

export interface OutboundAnswer {
  outcome: OutboundOutcome
  /** The homeserver's words, which may quote the other's. Empty if it gave none. */
  error: string
  /** For `denied` and `federation-off`: whether the setting is the sender's own. */
  isOwnSetting: boolean
  hasTimedOut: boolean
}

const NO_ANSWER: OutboundAnswer = { outcome: 'unclear', error: '', isOwnSetting: false, hasTimedOut: false }

/** Synapse gives a request 10 s. */
export const hasTimedOut = ({ tookMs }: Pick<EndpointResponse, 'tookMs'>) => tookMs > 9 * SECOND_MS

/** The answer that decides whether the homeserver reaches `other`. */
export function answerIn(
  { profile, queries = [] }: OutboundResponses,
  other: string,
  software: string | null,
): OutboundAnswer {
  const last = queries.findLast(({ target }) => target === 'name' || target === 'spelling')
  if (!last) return lookupAnswerOf(profile, other)
  const answer = queryAnswerOf(last, software)
  if (!isOwnBlock(answer)) return answer
  const ofSameHost = queries.filter(({ destination }) => hasSameHost(destination, other))
  return (
    ofSameHost.map((query) => queryAnswerOf(query, software)).find(isOwnBlock) ?? { ...answer, outcome: 'test-blocked' }
  )
}

export const isOwnBlock = ({ outcome, isOwnSetting }: OutboundAnswer) => outcome === 'denied' && isOwnSetting

/** Continuwuity's lists ignore the port, but not capitals. So they treat only such names alike. */
export const hasSameHost = (a: string, b: string) => withoutPort(a) === withoutPort(b)

/** Why a test decides nothing, as a sentence about the homeserver. Undefined if it does, or the reason is not known. */
export function whyInconclusive(
  responses: OutboundResponses,
  other: string,
  software: string | null,
): string | undefined {
  if (responses.unusable === 'dropped-query') return 'Its proxy drops the query from the test request.'
  if (responses.unusable === 'backoff')
    return 'After earlier tests failed, it is backing off from the spellings that the test uses. Test again later.'
  if (answerIn(responses, other, software).outcome !== 'test-blocked') return undefined
  const what = responses.queries?.some(({ request }) => request === 'device-keys') ? '' : 'the room directory or '
  return `Its settings block ${what}the spelling that the test uses, which does not show that the server itself is blocked.`
}

const OUTCOME_OF_REFUSAL: Partial<Record<Refusal, OutboundOutcome>> = {
  'no-authorization': 'no-authorization',
  'no-key': 'no-key',
  unverified: 'no-key',
  'bad-signature': 'bad-signature',
  'not-allowed': 'denied',
  blocked: 'denied',
  'federation-off': 'federation-off',
}

function outcomeOfRefusal(error: string): OutboundOutcome | undefined {
  const refusal = refusalIn(error)
  return refusal ? OUTCOME_OF_REFUSAL[refusal] : undefined
}

// Lookups of a profile or an alias

/** Synapse adds an error of its own to Dendrite's `message`. */
const wordsIn = ({ json }: EndpointResponse) => `${jsonString(json, 'error')} ${jsonString(json, 'message')}`.trim()
const codeIn = ({ json }: EndpointResponse) => jsonString(json, 'errcode')

// prettier-ignore
const LOOKUP_OUTCOMES: DecisionRow<OutboundOutcome, [EndpointResponse]>[] = [
  { means: 'reached', when: (response) => response.status === 404 && codeIn(response) === 'M_NOT_FOUND' },
  { means: 'reached', when: ({ status, json }) => status === 200 && typeof json === 'object' },
  { means: 'reached', when: (response) => /Profile lookup over federation is (disabled|not allowed)/.test(wordsIn(response)) },
  { means: 'turned-away', when: (response) => response.status === 403 && codeIn(response) === 'M_UNKNOWN' },
  { means: 'failed', when: (response) => response.status === 502 && /^Failed to fetch (profile|alias)/.test(wordsIn(response)) },
  { means: 'internal-error', when: ({ status, json }) => status === 500 && typeof json === 'object' },
]

/** Synapse passes on the other's refusal as it came, except that a 401 becomes a 400. */
export function lookupOutcomeOf(response: EndpointResponse | null): OutboundOutcome {
  return (response && (outcomeOfRefusal(wordsIn(response)) ?? decideByTable(LOOKUP_OUTCOMES, response))) ?? 'unclear'
}

export function lookupAnswerOf(response: EndpointResponse | null, other: string): OutboundAnswer {
  if (!response) return NO_ANSWER
  const [outcome, error] = [lookupOutcomeOf(response), errorTextIn(response.json)]
  const deniedServer = /^Federation denied with (.*?)\.?$/.exec(error)?.[1]
  return {
    outcome,
    error,
    isOwnSetting: deniedServer?.toLowerCase() === other.toLowerCase(),
    hasTimedOut: outcome === 'failed' && hasTimedOut(response),
  }
}

// Queries for a room directory or for device keys

const OUTCOME_OF_ERROR: Record<RequestError, OutboundOutcome> = {
  backoff: 'backoff',
  'federation-off': 'federation-off',
  'blocked-server': 'denied',
  'blocked-directory': 'test-blocked',
  certificate: 'no-connection',
  'blocked-address': 'no-connection',
  'no-address': 'no-connection',
  timeout: 'no-connection',
  'no-connection': 'no-connection',
  'bad-answer': 'bad-answer',
}

/** The error of a query: empty if it failed without one, and null if it worked or the response is of another kind. */
function errorOf({ request, destination, response }: OutboundQuery): string | null {
  if (request === 'room-directory') return errorTextIn(response?.json) || null
  const failure = jsonField(jsonField(response?.json, 'failures'), destination)
  return failure === undefined ? null : errorTextIn(failure)
}

/** What the other server's response shows, from the sender's quotation of it. */
function relayedOutcomeOf({ request, target }: OutboundQuery, error: string): OutboundOutcome {
  const refusal = refusalIn(error)
  const outcome = outcomeOfRefusal(error) ?? 'bad-answer'
  // The signature covers the spelling. A homeserver that does not compare the destination first rejects the signature.
  const isAboutSpelling = refusal === 'wrong-destination' || outcome === 'bad-signature' || outcome === 'no-key'
  if (target !== 'name' && isAboutSpelling) return 'connected'
  // Most homeservers refuse their directory to others, and Synapse does that in the words of its allow-list.
  const isPrivate = refusal === 'not-allowed' || /Room directory is not public/.test(error)
  return request === 'room-directory' && isPrivate ? 'connected' : outcome
}

export function queryAnswerOf(query: OutboundQuery, software: string | null): OutboundAnswer {
  const { response, request, target } = query
  const profile = profileOf(software)
  const givesReasons = profile.requestErrors.length > 0
  // A homeserver whose resolver hangs may not answer in time. A 408 is its own time limit, and a 504 its proxy's.
  if (response ? [408, 504].includes(response.status) : hasTimedOut(query)) {
    const late = target === 'name' ? 'failed' : 'no-connection'
    return { ...NO_ANSWER, outcome: givesReasons ? late : 'unexplained', hasTimedOut: true }
  }

  const words = errorOf(query)
  if (words === null) {
    if (response?.status !== 200 || typeof response.json !== 'object') return NO_ANSWER
    // Dendrite shows its directory to anyone, so that proves no signature.
    return { ...NO_ANSWER, outcome: request === 'device-keys' && target === 'name' ? 'reached' : 'connected' }
  }
  const error = excerpt(words.replace(/^Failed to return \/publicRooms: | body\.server=.*$/g, ''), 400)
  const kind = requestErrorIn(error, profile)
  if (kind === null) return { ...NO_ANSWER, error, outcome: givesReasons ? 'unclear' : 'unexplained' }
  if (kind === 'bad-answer') return { ...NO_ANSWER, error, outcome: relayedOutcomeOf(query, error) }
  // Under its own name, the other server may be slow because it is fetching the sender's keys.
  const outcome = kind === 'timeout' && target === 'name' ? 'failed' : OUTCOME_OF_ERROR[kind]
  return { outcome, error, isOwnSetting: true, hasTimedOut: kind === 'timeout' }
}
