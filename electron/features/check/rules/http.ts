import { formatDuration } from '../../../../shared/basics/time.ts'
import { CODES, type Code } from '../../../../shared/findings/codes.ts'
import type { EvidenceList, Explanation, Fix } from '../../../../shared/findings/rule.ts'
import { statedWait } from '../../../core/backoff/stated-wait.ts'
import type { HttpResponse } from '../../../core/net/http.ts'
import {
  acceptsTransactions,
  mayBeSynapse,
  profileAt,
  refusesEveryRequest,
  responseOf,
  transactionOf,
  type ProbeExchange,
} from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import {
  describeHttpResult,
  isCompressed,
  isUnavailable429,
  isUnrecognised,
  jsonString,
} from '../../../core/probe/responses.ts'
import { httpFaultOf, isThrottled, KEYS_TIMEOUT_MS, servesOpenId, type HttpFault } from '../analysis/http-fault.ts'
import { isBareSynapse, proxyOf } from '../analysis/proxy-detection.ts'
import { nameOf, quoteExchange, quoteExchanges } from '../evidence.ts'
import {
  blockAt,
  CLOUDFLARE_PATHS,
  PLAIN_PROXY_PASS,
  routingFix,
  settingFix,
  snippet,
  traefikRouter,
  upstreamPortOf,
} from '../fixes/proxy.ts'
import { STOPS_OUR_REQUESTS, type CheckFacts, type EndpointRule, type FoundAtEndpoint } from '../rule.ts'

export const HTTP_RULES: EndpointRule[] = [
  httpRule('http.not-matrix', (endpoint, { exchange }) => explainNotMatrix(endpoint, exchange)),
  httpRule('http.client-only', (endpoint) => {
    const { version, clientVersions, openid } = endpoint.exchanges
    const send = transactionOf(endpoint)
    const evidence = quoteExchanges(['', clientVersions], ['', openid], ['', version], ['', send])
    const message = `The homeserver at ${nameOf(endpoint)} answers ${servesOpenId(endpoint) ? 'OpenID requests' : 'clients'}, but not other servers`
    if (refusesEveryRequest(endpoint)) return { evidence, ...explainRefusingAll(endpoint) }
    if (!isUnrecognised(responseOf(send)))
      return {
        message: `${message}. The proxy does not forward the federation paths.`,
        evidence,
        ...routingFix(endpoint, BOTH_PATHS),
      }
    if (!mayBeSynapse(endpoint))
      return {
        message: `${message}. Either federation is turned off, or the proxy changes the federation paths.`,
        evidence,
        advice: turnOnOrRoute(endpoint),
      }
    return {
      message: `${message}. The listener has no federation resource.`,
      evidence,
      ...ADD_FEDERATION,
    }
  }),
  httpRule('http.bad-gateway', explainServerError),
  httpRule('http.challenge', (endpoint) =>
    proxyOf(endpoint) === 'Cloudflare'
      ? {
          message: `Cloudflare requires a bot challenge or a login for ${nameOf(endpoint)}. Homeservers cannot pass either.`,
          advice:
            'Add a WAF rule that skips every check for these paths, and bypass Access for them. Bot Fight Mode cannot be skipped: turn it off.',
          snippets: [CLOUDFLARE_PATHS],
        }
      : {
          message: `${nameOf(endpoint)} requires a login or a bot challenge. Homeservers cannot pass either.`,
          ...settingFix(endpoint, {
            nginx: [
              EXEMPT,
              snippet(
                'nginx, in every location for /_matrix, in place of any auth_basic or auth_request there',
                'auth_basic off;',
                'auth_request off;',
              ),
            ],
            Apache: [
              EXEMPT,
              snippet(
                'Apache, in the VirtualHost, below every other section',
                '<Location /_matrix>',
                '    Require all granted',
                '</Location>',
              ),
            ],
            Caddy: [
              `${EXEMPT} Write @protected after basicauth or forward_auth.`,
              snippet(
                'Caddyfile, at the top of the site block',
                '@protected not path /_matrix/* /.well-known/matrix/*',
              ),
            ],
            Traefik: [
              `${EXEMPT} Take the login middleware off the routers that serve only Matrix. If a router serves the whole host, leave it unchanged and add this router.`,
              traefikRouter(endpoint),
            ],
            other: EXEMPT,
          }),
        },
  ),
  httpRule('http.rate-limited', (endpoint, { exchange }) => ({
    ...explainThrottling(endpoint, exchange, 'rate-limits requests'),
    impact: STOPS_OUR_REQUESTS,
  })),
  {
    code: 'http.rate-limited',
    find({ endpoint }) {
      const { version } = endpoint.exchanges
      if (!version || !isThrottled(version) || endpoint.failure || httpFaultOf(endpoint)) return null
      const what = 'answers for its keys and for a transaction, but rate-limits the next request'
      return { evidence: quoteExchange(version), ...explainThrottling(endpoint, version, what) }
    },
  },
  httpRule('http.slow', (endpoint, { exchange, stage }) => ({
    message:
      `${nameOf(endpoint)} accepts the connection, but ${exchange.answer.kind === 'response' ? 'answers only after' : 'has not answered after'} ${formatDuration(exchange.finishedAt - exchange.startedAt)}.` +
      (stage === 'keys' ? ` Synapse waits ${formatDuration(KEYS_TIMEOUT_MS)} for a server's keys.` : ''),
  })),
]

type ExplainHttpFault = (
  endpoint: SeenEndpoint,
  fault: HttpFault,
  seen: CheckFacts,
) => Omit<FoundAtEndpoint, 'evidence'> & { evidence?: EvidenceList }

/** A rule for one of the causes that `httpFaultOf` tells apart. */
export function httpRule(code: Code, explain: ExplainHttpFault): EndpointRule {
  return {
    code,
    find({ endpoint, seen }) {
      const fault = httpFaultOf(endpoint)
      if (fault?.cause !== code) return null
      const { stage, impact, exchange } = fault
      return {
        stage,
        impact,
        response: responseOf(exchange),
        evidence: quoteExchange(exchange),
        ...explain(endpoint, fault, seen),
      }
    },
  }
}

const ADD_FEDERATION = {
  advice:
    'Add federation to the resources of the listener that receives these requests. If the listener has openid, replace that. Then restart the homeserver.',
  snippets: [
    snippet("Synapse's homeserver.yaml, in that listener", '    resources:', '      - names: [client, federation]'),
  ],
}
const BOTH_PATHS = '/_matrix/federation or /_matrix/key'
const EXEMPT = 'Exempt /_matrix from the login or challenge. The homeserver does its own authentication.'

const ESS_ADVICE =
  'This 429 is no rate limit: Element Server Suite gives it when no Synapse process takes the request. Run "kubectl get pods --all-namespaces", and read the log of each Synapse pod that is not ready.'

/** For paths whose backend is down, while the homeserver answers on others. */
export function deadRouteFix(paths: string, response: HttpResponse | null, mayBeWorker: boolean) {
  const { workerDown, routeDown } = CODES['http.bad-gateway'].narrower
  const backend = mayBeWorker ? 'worker' : 'process'
  const advice = `Start the ${backend} that serves ${paths}, or correct its address in the proxy. If there is no such ${backend}, remove its rule.`
  return {
    title: mayBeWorker ? workerDown : routeDown,
    advice: response && isUnavailable429(response) ? ESS_ADVICE : advice,
  }
}

function turnOnOrRoute(endpoint: SeenEndpoint): string {
  const { federationOn } = profileAt(endpoint).settings
  return `Check that federation is turned on in the homeserver${federationOn ? ` (${federationOn})` : ''}. Then check that the proxy passes /_matrix/federation and /_matrix/key on unchanged.`
}

/** A proxy can write a Matrix error too, so one that is not understood does not show who refuses. */
const explainRefusingAll = (endpoint: SeenEndpoint) => ({
  title: CODES['http.not-matrix'].narrower.refusesAll,
  message: `${nameOf(endpoint)} refuses transactions, and even the request for its public keys. Fedlens cannot tell whether federation is turned off, or a rule in the proxy blocks it.`,
  advice: turnOnOrRoute(endpoint),
})

const pathsOf = ({ request }: ProbeExchange) => (request.includes('/key/') ? '/_matrix/key' : '/_matrix/federation')

function explainServerError(endpoint: SeenEndpoint, { exchange, stage }: HttpFault): Omit<Explanation, 'evidence'> {
  const [response, answer] = [responseOf(exchange), describeHttpResult(exchange.answer)]
  if (response?.status === 500 && jsonString(response.json, 'errcode') !== '')
    return {
      title: CODES['http.bad-gateway'].narrower.ownError,
      message: `The homeserver at ${nameOf(endpoint)} answers with an internal error (${answer}).`,
      advice: "Look for the error in the homeserver's log, and check that its database is up and its disk is not full.",
    }
  const isSend = stage === 'send' && endpoint.keys !== null
  if ((isSend || (stage === 'keys' && acceptsTransactions(endpoint))) && !isBareSynapse(endpoint)) {
    const [works, fails] = isSend
      ? ['serves its keys', 'transactions']
      : ['answers transactions', 'requests for its keys']
    return {
      message: `${nameOf(endpoint)} ${works}, but ${fails} go to a backend that does not answer (${answer}).`,
      ...deadRouteFix(
        isSend ? '/_matrix/federation/v1/send/' : '/_matrix/key',
        response,
        isSend && mayBeSynapse(endpoint),
      ),
    }
  }
  return {
    title: CODES['http.bad-gateway'].narrower.down,
    message: response
      ? `${proxyOf(endpoint) ?? 'The proxy'} answers at ${nameOf(endpoint)}, but the homeserver behind it does not (${answer}).`
      : `${nameOf(endpoint)} accepts the connection, but no homeserver answers. ${answer}`,
    ...(response && isUnavailable429(response) ? { advice: ESS_ADVICE } : badGatewayFix(endpoint, pathsOf(exchange))),
  }
}

function explainNotMatrix(endpoint: SeenEndpoint, exchange: ProbeExchange): Omit<Explanation, 'evidence'> {
  const response = responseOf(exchange)
  const paths = pathsOf(exchange)
  const forward = (message: string) => ({ message, ...routingFix(endpoint, BOTH_PATHS) })
  if (refusesEveryRequest(endpoint)) return explainRefusingAll(endpoint)
  if (isBareSynapse(endpoint) && response?.status === 404)
    return {
      message: `Synapse answers at ${nameOf(endpoint)}, but that listener does not serve ${paths}.`,
      ...ADD_FEDERATION,
    }
  if (response && isCompressed(response)) {
    return {
      message: `${nameOf(endpoint)} compresses its answers for ${paths} even without Accept-Encoding. Synapse does not decompress them.`,
      ...settingFix(endpoint, { other: 'Compress only for clients that send Accept-Encoding.' }),
    }
  }
  if (response?.headers.location !== undefined)
    return forward(`${nameOf(endpoint)} redirects ${paths}. Homeservers do not follow redirects on these paths.`)
  // The page of Twisted, Synapse's web server, for a path outside /_matrix.
  if (response?.status !== 404 || !(response.body.includes('No Such Resource') || isUnrecognised(response)))
    return forward(`Something other than a homeserver answers at ${nameOf(endpoint)} for ${paths}.`)
  return {
    message: `A homeserver answers at ${nameOf(endpoint)}, but does not recognise the path. Either the proxy removes or changes the /_matrix prefix, or that port of the homeserver does not serve federation.`,
    ...settingFix(endpoint, {
      nginx: ['Remove everything after the port in proxy_pass, even a lone slash.', PLAIN_PROXY_PASS],
      Apache: ['End the URL in each ProxyPass with the path that it matches.'],
      Caddy: ['Write handle in place of handle_path, and remove "uri strip_prefix": both remove the prefix.'],
      Traefik: ['Take the middlewares that change the path, such as stripPrefix, off the routers.'],
      other: 'Pass the whole path on, with its /_matrix prefix.',
    }),
  }
}

function badGatewayFix(endpoint: SeenEndpoint, paths: string): Fix {
  const proxy = proxyOf(endpoint)
  if (isBareSynapse(endpoint)) return { advice: "Look for the error in Synapse's log." }
  if (proxy === 'Cloudflare')
    return {
      advice:
        'Check that the origin server is up, has a valid certificate on port 443, and allows Cloudflare in its firewall.',
    }
  const check = `Look at every ${blockAt(endpoint)} for a path under /_matrix, starting with ${paths}. Check that its homeserver or worker is running, and listens on the address given there.`
  if (proxy !== 'Traefik') return { advice: `${check} In a container, 127.0.0.1 is the container itself.` }
  return {
    advice: `${check} Traefik must be on the container's network. If there are several networks, set traefik.docker.network. Use the port inside the container, not the published port.`,
    snippets: [
      snippet(
        `Traefik, as a label of that container, with your service's name and port in place of matrix and ${upstreamPortOf(endpoint)}`,
        `traefik.http.services.matrix.loadbalancer.server.port=${upstreamPortOf(endpoint)}`,
      ),
    ],
  }
}

function explainThrottling(
  endpoint: SeenEndpoint,
  exchange: ProbeExchange,
  what: string,
): Omit<Explanation, 'evidence'> {
  const response = responseOf(exchange)
  const wait = response && statedWait(response, exchange.finishedAt)
  return {
    message: `${nameOf(endpoint)} ${what} and ${wait ? `asks for a wait of ${formatDuration(wait.ms)}` : 'does not say how long to wait'}.`,
    advice: `Check again ${wait ? 'after the wait' : 'in a minute'}. If the problem continues, exempt /_matrix/federation and /_matrix/key from the rate limit. Busy rooms cause bursts of requests.`,
  }
}
