import { listOf } from '../../../../shared/basics/text.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import { mayBeSynapse, responseOf, transactionOf } from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { describeHttpResult, isUnrecognised } from '../../../core/probe/responses.ts'
import { httpFaultOf } from '../analysis/http-fault.ts'
import { isBareSynapse } from '../analysis/proxy-detection.ts'
import { routesAt, type RouteState, type SeenRoute } from '../analysis/routes.ts'
import { nameOf, quoteExchanges } from '../evidence.ts'
import { routingFix } from '../fixes/proxy.ts'
import { breaking, stoppingSendAnd, type EndpointFacts, type EndpointRule, type FoundAtEndpoint } from '../rule.ts'
import { deadRouteFix } from './http.ts'

export const ROUTE_RULES: EndpointRule[] = [
  { code: 'http.route-missing', find: findMissing },
  {
    code: 'http.bad-gateway',
    find({ endpoint }) {
      const routes = failedRoutesAt(endpoint, 'down')
      if (routes.length === 0) return null
      const { paths, purposes, exchanges, ...rest } = describeRoutes(endpoint, routes)
      const [answer = ''] = exchanges.map((exchange) => describeHttpResult(exchange.answer))
      return {
        ...rest,
        stage: 'proxy',
        message: `${nameOf(endpoint)} answers transactions, but ${purposes} go to a backend that does not answer (${answer}).`,
        ...deadRouteFix(paths, responseOf(exchanges[0]), mayBeSynapse(endpoint)),
      }
    },
  },
]

const MAX_NAMED = 4

/** "/_matrix/federation/v1/media/download/". */
const pathOf = (request: string) => request.replace(/^\S+ /, '').replace(/(%|fedlens).*/, '')

/** Empty if transactions fail too, because the failed routes are then only a consequence. */
function failedRoutesAt(endpoint: SeenEndpoint, state: RouteState): SeenRoute[] {
  const fault = httpFaultOf(endpoint)
  const isConsequence = fault?.impact.stopsTransactions && fault.cause !== 'http.route-missing'
  return isConsequence || !endpoint.exchanges.join ? [] : routesAt(endpoint).filter((route) => route.state === state)
}

/** The paths of the failed routes, what they are for, and the impact. */
function describeRoutes(endpoint: SeenEndpoint, routes: SeenRoute[], hasFailedSend = false) {
  const send = hasFailedSend ? [{ carries: 'messages', exchange: transactionOf(endpoint) }] : []
  const failed = [...send, ...routes.map(({ carries, probe }) => ({ carries, exchange: endpoint.exchanges[probe] }))]
  const paths = failed.map(({ exchange }) => pathOf(exchange?.request ?? ''))
  const named = (items: string[]) =>
    listOf(
      items.length > MAX_NAMED ? [...items.slice(0, MAX_NAMED - 1), `${items.length - MAX_NAMED + 1} more`] : items,
    )
  const broken = routes.filter(({ isRequired }) => isRequired).map(({ capability }) => capability)
  return {
    paths: named(paths),
    purposes: named([...new Set(failed.map(({ carries }) => carries))]),
    exchanges: failed.flatMap(({ exchange }) => exchange ?? []),
    failedRoutes: routes.map(({ probe }) => probe),
    impact: hasFailedSend ? stoppingSendAnd(broken) : breaking(broken),
    evidence: quoteExchanges(...failed.map(({ carries, exchange }) => [carries, exchange] as const)),
  }
}

function findMissing({ endpoint }: EndpointFacts): FoundAtEndpoint | null {
  const hasFailedSend = httpFaultOf(endpoint)?.cause === 'http.route-missing'
  const routes = failedRoutesAt(endpoint, 'missing')
  if (routes.length === 0 && !hasFailedSend) return null
  const { paths, purposes, exchanges, ...rest } = describeRoutes(endpoint, routes, hasFailedSend)
  const common = {
    ...rest,
    title: CODES['http.route-missing'].narrower.noRouteFor(purposes),
    ...(hasFailedSend && { stage: 'send' as const }),
  }

  if (!mayBeSynapse(endpoint) || !exchanges.every((exchange) => isUnrecognised(responseOf(exchange)))) {
    return {
      ...common,
      message: `${nameOf(endpoint)} does not pass ${paths} on to the homeserver. Other servers need that for ${purposes}.`,
      ...routingFix(endpoint, paths),
    }
  }
  const isMedia = routes.some(({ capability }) => capability === 'media')
  if (isMedia && isBareSynapse(endpoint)) {
    return {
      ...common,
      message: `Synapse at ${nameOf(endpoint)} does not serve ${paths}. Other servers need that for ${purposes}.`,
      advice:
        'Turn enable_media_repo on. If a worker serves your media, put a reverse proxy in front that sends /_matrix/federation/v1/media/ to it.',
    }
  }
  const where = isMedia
    ? 'Media needs a process with enable_media_repo, on a listener with the media or federation resource: send /_matrix/federation/v1/media/ to your media worker, if you have one.'
    : 'Send these paths to the main process, on a listener with the federation resource.'
  return {
    ...common,
    message: `${nameOf(endpoint)} sends ${paths} to a listener or worker that does not serve it. Other servers need that for ${purposes}.`,
    advice: `${where} Correct or remove the rule for these paths, and keep the other routes to workers.`,
  }
}
