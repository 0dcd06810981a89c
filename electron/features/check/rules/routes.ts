import { listOf } from '../../../../shared/basics/text.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { responseOf, transactionOf } from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { describeHttpResult, isUnrecognised } from '../../../core/probe/responses.ts'
import { httpFaultOf } from '../analysis/http-fault.ts'
import { isBareSynapse } from '../analysis/proxy-detection.ts'
import { routesAt, type RouteState, type SeenRoute } from '../analysis/routes.ts'
import { compare, nameOf } from '../evidence.ts'
import { routingFix } from '../fixes/proxy.ts'
import { breaking, stoppingSendAnd, type EndpointFacts, type FoundAtEndpoint } from '../rule.ts'

const MAX_NAMED = 4

/** "/_matrix/federation/v1/media/download/". */
const pathOf = (request: string) => request.replace(/^\S+ /, '').replace(/(%|fedlens).*/, '')

/** Where a transaction does not get through either, that is the fault to report, and these follow from it. */
function lostRoutes(endpoint: SeenEndpoint, state: RouteState): SeenRoute[] {
  const fault = httpFaultOf(endpoint)
  const isFolded = fault?.harm.stopsTransactions && fault.cause !== 'http.route-missing'
  return isFolded || !endpoint.exchanges.join ? [] : routesAt(endpoint).filter((route) => route.state === state)
}

/** What is lost, what it carries, and what that breaks. */
function describe(endpoint: SeenEndpoint, routes: SeenRoute[], hasLostSend = false) {
  const send = hasLostSend ? [{ carries: 'messages', exchange: transactionOf(endpoint) }] : []
  const lost = [
    ...send,
    ...routes.map(({ carries, question }) => ({ carries, exchange: endpoint.exchanges[question] })),
  ]
  const paths = lost.map(({ exchange }) => pathOf(exchange?.request ?? ''))
  const named = (items: string[]) =>
    listOf(
      items.length > MAX_NAMED ? [...items.slice(0, MAX_NAMED - 1), `${items.length - MAX_NAMED + 1} more`] : items,
    )
  const broken = routes.filter(({ isRequired }) => isRequired).map(({ capability }) => capability)
  return {
    paths: named(paths),
    cargo: named([...new Set(lost.map(({ carries }) => carries))]),
    exchanges: lost.flatMap(({ exchange }) => exchange ?? []),
    failedRoutes: routes.map(({ question }) => question),
    harm: hasLostSend ? stoppingSendAnd(broken) : breaking(broken),
    evidence: compare(...lost.map(({ carries, exchange }) => [carries, exchange] as const)),
  }
}

function findMissing({ endpoint }: EndpointFacts): FoundAtEndpoint | null {
  const hasLostSend = httpFaultOf(endpoint)?.cause === 'http.route-missing'
  const routes = lostRoutes(endpoint, 'missing')
  if (routes.length === 0 && !hasLostSend) return null
  const { paths, cargo, exchanges, ...rest } = describe(endpoint, routes, hasLostSend)
  const common = {
    ...rest,
    title: CODES['http.route-missing'].narrower.noRouteFor(cargo),
    ...(hasLostSend && { stage: 'send' as const }),
  }

  if (!exchanges.every((exchange) => isUnrecognised(responseOf(exchange)))) {
    return {
      ...common,
      message: `${nameOf(endpoint)} does not pass ${paths} on to the homeserver. Other servers need that for ${cargo}.`,
      ...routingFix(endpoint, paths),
    }
  }
  const isMedia = routes.some(({ capability }) => capability === 'media')
  if (isMedia && isBareSynapse(endpoint)) {
    return {
      ...common,
      message: `Synapse at ${nameOf(endpoint)} does not serve ${paths}. Other servers need that for ${cargo}.`,
      advice:
        'Turn enable_media_repo on. If a worker serves your media, put a reverse proxy in front that sends /_matrix/federation/v1/media/ to it.',
    }
  }
  const where = isMedia
    ? 'Media needs a process with enable_media_repo, on a listener with the media or federation resource: send /_matrix/federation/v1/media/ to your media worker, if you have one.'
    : 'Send these paths to the main process, on a listener with the federation resource.'
  return {
    ...common,
    message: `${nameOf(endpoint)} sends ${paths} to a listener or worker that does not serve it. Other servers need that for ${cargo}.`,
    advice: `${where} Correct or remove the rule for these paths, and keep the other routes to workers.`,
  }
}

export const ROUTE_RULES: Rule<EndpointFacts, FoundAtEndpoint>[] = [
  {
    code: 'http.route-missing',
    find: findMissing,
  },
  {
    code: 'http.bad-gateway',
    find({ endpoint }) {
      const routes = lostRoutes(endpoint, 'down')
      if (routes.length === 0) return null
      const { paths, cargo, exchanges, ...rest } = describe(endpoint, routes)
      const [answer = ''] = exchanges.map((exchange) => describeHttpResult(exchange.answer))
      return {
        ...rest,
        title: CODES['http.bad-gateway'].narrower.workerDown,
        stage: 'proxy',
        message: `${nameOf(endpoint)} takes transactions, but ${cargo} go to a backend that does not answer (${answer}).`,
        advice: `Start the worker that serves ${paths}, or correct its address in the proxy. If there is no such worker, remove its rule.`,
      }
    },
  },
]
