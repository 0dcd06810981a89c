import type { Capability } from '../../../../shared/check/result.ts'
import { decideByTable, type DecisionRow } from '../../../../shared/findings/rule.ts'
import type { HttpResponse } from '../../../core/net/http.ts'
import {
  hasErrorPagesReplaced,
  isSynapse,
  responseOf,
  softwareAt,
  transactionOf,
} from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { PROBE_NAMES, PROBE_REQUESTS, type ProbeName } from '../../../core/probe/probe-requests.ts'
import { errcodeOf, isRateLimit, isUnrecognised } from '../../../core/probe/responses.ts'
import { isGatewayError, isThrottled } from './http-fault.ts'

/** `down` is routed to something that does not answer. */
export type RouteState = 'reached' | 'missing' | 'down' | 'unknown'

export interface SeenRoute {
  question: ProbeName
  capability: Capability
  carries: string
  isRequired: boolean
  state: RouteState
}

/** Synapse has served media to other servers on a route of its own since this release. */
const MEDIA_SINCE_MINOR = 111

/** Whether this homeserver is known to have the route. Others may lack a new one, or one that they can do without. */
function mustHave(seen: SeenEndpoint, question: ProbeName): boolean {
  const { capability, isRequired = true } = PROBE_REQUESTS[question].route ?? {}
  if (capability !== 'media') return isRequired || isSynapse(seen)
  const [major = 0, minor = 0] = (softwareAt(seen)?.version ?? '').split('.').map((part) => parseInt(part))
  return isSynapse(seen) && (major > 1 || minor >= MEDIA_SINCE_MINOR)
}

const isLikeSend = ({ status }: HttpResponse, seen: SeenEndpoint) => status === responseOf(transactionOf(seen))?.status

// prettier-ignore
const ROUTE_SIGNS: DecisionRow<RouteState, [response: HttpResponse, seen: SeenEndpoint, question: ProbeName]>[] = [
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

function stateOf(seen: SeenEndpoint, question: ProbeName): RouteState {
  const exchange = seen.exchanges[question]
  if (!exchange || isThrottled(exchange)) return 'unknown'
  const { answer } = exchange
  if (answer.kind === 'response') return decideByTable(ROUTE_SIGNS, answer, seen, question) ?? 'missing'
  return answer.kind === 'no-response' && answer.problem === 'closed' ? 'missing' : 'unknown'
}

/** What became of an unsigned request on each route of the table. */
export function routesAt(seen: SeenEndpoint): SeenRoute[] {
  return PROBE_NAMES.flatMap((question) => {
    const { route } = PROBE_REQUESTS[question]
    if (!route) return []
    // Synapse falls back on the old route.
    const hasStandIn = question === 'sendJoin' && stateOf(seen, 'oldSendJoin') === 'reached'
    return { question, ...route, isRequired: route.isRequired && !hasStandIn, state: stateOf(seen, question) }
  })
}
