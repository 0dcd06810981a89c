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
import { errcodeOf, isGatewayError, isRateLimit, isUnrecognised } from '../../../core/probe/responses.ts'
import { isThrottled } from './http-fault.ts'

/** `down` is routed to something that does not answer. */
export type RouteState = 'reached' | 'missing' | 'down' | 'unknown'

export interface SeenRoute {
  probe: ProbeName
  capability: Capability
  carries: string
  isRequired: boolean
  state: RouteState
}

/** Synapse has served media to other servers on a route of its own since this release. */
const MEDIA_SINCE_MINOR = 111

/** Whether this homeserver is known to have the route. Others may lack a new one, or one that they can do without. */
function isKnownToServe(endpoint: SeenEndpoint, probe: ProbeName): boolean {
  const { capability, isRequired = true } = PROBE_REQUESTS[probe].route ?? {}
  if (capability !== 'media') return isRequired || isSynapse(endpoint)
  const [major = 0, minor = 0] = (softwareAt(endpoint)?.version ?? '').split('.').map((part) => parseInt(part))
  return isSynapse(endpoint) && (major > 1 || minor >= MEDIA_SINCE_MINOR)
}

const isLikeSend = ({ status }: HttpResponse, endpoint: SeenEndpoint) =>
  status === responseOf(transactionOf(endpoint))?.status

// prettier-ignore
const ROUTE_STATES: DecisionRow<RouteState, [response: HttpResponse, endpoint: SeenEndpoint, probe: ProbeName]>[] = [
  { means: 'unknown', when: isRateLimit },
  { means: 'down', when: isGatewayError },
  { means: 'unknown', when: ({ status }) => status >= 500 },
  { means: 'unknown', when: (response, endpoint, probe) => isUnrecognised(response) && !isKnownToServe(endpoint, probe) },
  { means: 'missing', when: isUnrecognised },
  { means: 'reached', when: ({ status }, endpoint) => status === 401 && hasErrorPagesReplaced(endpoint) },
  // Synapse refuses every unsigned request alike, so any other Matrix error comes from a proxy.
  { means: 'reached', when: (response, endpoint) => errcodeOf(response) !== '' && (response.status === 401 || isLikeSend(response, endpoint)) },
  { means: 'missing', when: (_response, endpoint) => isSynapse(endpoint) },
  { means: 'reached', when: (response) => errcodeOf(response) !== '' },
  { means: 'reached', when: ({ status, json }) => json !== undefined && (status === 400 || status === 401) },
]

function stateOf(endpoint: SeenEndpoint, probe: ProbeName): RouteState {
  const exchange = endpoint.exchanges[probe]
  if (!exchange || isThrottled(exchange)) return 'unknown'
  const { answer } = exchange
  if (answer.kind === 'response') return decideByTable(ROUTE_STATES, answer, endpoint, probe) ?? 'missing'
  return answer.kind === 'no-response' && answer.problem === 'closed' ? 'missing' : 'unknown'
}

/** The state of each route, by the response to an unsigned request. */
export function routesAt(endpoint: SeenEndpoint): SeenRoute[] {
  return PROBE_NAMES.flatMap((probe) => {
    const { route } = PROBE_REQUESTS[probe]
    if (!route) return []
    // Synapse falls back on the old route.
    const hasFallback = probe === 'sendJoin' && stateOf(endpoint, 'oldSendJoin') === 'reached'
    return { probe, ...route, isRequired: route.isRequired && !hasFallback, state: stateOf(endpoint, probe) }
  })
}
