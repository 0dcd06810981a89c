import type { Capability } from '../../../shared/check/capabilities.ts'
import type { Response } from '../../core/net/http.ts'
import { errcodeOf, isRateLimit, isUnrecognised } from '../../core/probe/answers.ts'
import { hasErrorPagesReplaced, isSynapse, responseOf, softwareAt, transactionOf } from '../../core/probe/heard.ts'
import type { SeenEndpoint } from '../../core/probe/observations.ts'
import { ALL_QUESTIONS, QUESTIONS, type Question } from '../../core/probe/questions.ts'
import { isGatewayError } from './pages.ts'
import { isThrottled, read, type Sign } from './signs.ts'

/** `down` is routed to something that does not answer. */
export type RouteState = 'reached' | 'missing' | 'down' | 'unknown'

export interface SeenRoute {
  question: Question
  capability: Capability
  carries: string
  isVital: boolean
  state: RouteState
}

/** Synapse has served media to other servers on a route of its own since this release. */
const MEDIA_SINCE_MINOR = 111

/** Whether this homeserver is known to have the route. Others may lack a new one, or one that they can do without. */
function mustHave(seen: SeenEndpoint, question: Question): boolean {
  const { capability, isVital = true } = QUESTIONS[question].route ?? {}
  if (capability !== 'media') return isVital || isSynapse(seen)
  const [major = 0, minor = 0] = (softwareAt(seen)?.version ?? '').split('.').map((part) => parseInt(part))
  return isSynapse(seen) && (major > 1 || minor >= MEDIA_SINCE_MINOR)
}

const isLikeSend = ({ status }: Response, seen: SeenEndpoint) => status === responseOf(transactionOf(seen))?.status

// prettier-ignore
const ROUTE_SIGNS: Sign<RouteState, [response: Response, seen: SeenEndpoint, question: Question]>[] = [
  { means: 'unknown', when: isRateLimit },
  { means: 'down', when: isGatewayError },
  { means: 'unknown', when: ({ status }) => status >= 500 },
  { means: 'unknown', when: (response, seen, question) => isUnrecognised(response) && !mustHave(seen, question) },
  { means: 'missing', when: isUnrecognised },
  { means: 'reached', when: ({ status }, seen) => status === 401 && hasErrorPagesReplaced(seen) },
  // Synapse refuses every unsigned request alike, so any other Matrix error is made up on the way.
  { means: 'reached', when: (response, seen) => errcodeOf(response) !== '' && (response.status === 401 || isLikeSend(response, seen)) },
  { means: 'missing', when: (_response, seen) => isSynapse(seen) },
  { means: 'reached', when: (response) => errcodeOf(response) !== '' },
  { means: 'reached', when: ({ status, json }) => json !== undefined && (status === 400 || status === 401) },
]

function stateOf(seen: SeenEndpoint, question: Question): RouteState {
  const exchange = seen.asked[question]
  if (!exchange || isThrottled(exchange)) return 'unknown'
  const { answer } = exchange
  if (answer.kind === 'response') return read(ROUTE_SIGNS, answer, seen, question) ?? 'missing'
  return answer.kind === 'no-response' && answer.problem === 'closed' ? 'missing' : 'unknown'
}

/** What became of an unsigned request on each route of the table. */
export function routesAt(seen: SeenEndpoint): SeenRoute[] {
  return ALL_QUESTIONS.flatMap((question) => {
    const { route } = QUESTIONS[question]
    if (!route) return []
    // Synapse falls back on the old route.
    const hasStandIn = question === 'sendJoin' && stateOf(seen, 'oldSendJoin') === 'reached'
    return { question, ...route, isVital: route.isVital && !hasStandIn, state: stateOf(seen, question) }
  })
}
