import { CODES } from '../../../../shared/findings/codes.ts'
import type { Snippet } from '../../../../shared/findings/finding.ts'
import { isDenied } from '../../../core/probe/discovery/web-files.ts'
import { delegateOf, describeWellKnown, wellKnownUrl } from '../../../core/probe/discovery/well-known.ts'
import { responseOf, type ProbeExchange } from '../../../core/probe/endpoint-responses.ts'
import type { UserAgentName } from '../../../core/probe/federation-request.ts'
import { isUserAgentRefusal } from '../../../core/probe/responses.ts'
import { httpFaultOf, isChallengePage } from '../analysis/http-fault.ts'
import { proxyIn, proxyOf, type ReverseProxy } from '../analysis/proxy-detection.ts'
import { nameOf, quoteExchanges, WELL_KNOWN_DELAY } from '../evidence.ts'
import { CLOUDFLARE_PATHS, settingFix, snippet } from '../fixes/proxy.ts'
import { safeName } from '../fixes/snippets.ts'
import {
  BREAKS_VERIFICATION,
  STOPS_ALL,
  type EndpointFacts,
  type EndpointRule,
  type FoundAtEndpoint,
  type FoundAtServer,
  type ServerRule,
  type WholeServerFacts,
} from '../rule.ts'

const ADVICE =
  'Exempt /.well-known/matrix/ and /_matrix/ from the rule that blocks bots by their User-Agent. On shared hosting, ask the provider.'
const ONLY_OTHERS = {
  title: CODES['http.blocks-agent'].narrower.notSynapse,
  verdict: 'Synapse is allowed, but Dendrite and other servers written in Go are refused.',
}

const IN_NGINX = 'In nginx, keep the test of $http_user_agent only in the locations for other paths.'

/** Settings that exempt both paths from a User-Agent rule. They leave other rules alone, since those may route to workers. */
function exemption(proxy: ReverseProxy | null, delegate: string | null): Snippet[] {
  const paths = '^/(_matrix|\\.well-known/matrix)/'
  const prefixes = '{ path_beg /_matrix/ /.well-known/matrix/ }'
  const serving =
    delegate && `if ($uri = /.well-known/matrix/server) { return 200 '{"m.server": "${safeName(delegate)}"}'; }`
  const settings: Partial<Record<ReverseProxy, Snippet[]>> = {
    nginx: serving ? [snippet('nginx, at the top of the server block', serving)] : [],
    Apache: [
      snippet(
        'Apache, above each group of RewriteCond lines on the User-Agent',
        `RewriteCond %{REQUEST_URI} !${paths}`,
      ),
      snippet(
        'Apache, in the VirtualHost, below every other section',
        `<LocationMatch "${paths}">`,
        '    Require all granted',
        '</LocationMatch>',
      ),
    ],
    HAProxy: [
      snippet('HAProxy, at the end of each "http-request deny if" rule on the User-Agent', `!${prefixes}`),
      snippet('HAProxy, at the end of each "http-request deny unless" rule on the User-Agent', `|| ${prefixes}`),
    ],
    Caddy: [
      snippet('Caddyfile, inside each matcher that has the User-Agent', 'not path /_matrix/* /.well-known/matrix/*'),
    ],
    lighttpd: [snippet('lighttpd, at the end of lighttpd.conf', `$HTTP["url"] =~ "${paths}" { url.access-deny = () }`)],
    Cloudflare: [CLOUDFLARE_PATHS],
  }
  return (proxy && settings[proxy]) ?? []
}

function findAtWellKnown({ server, wellKnownByAgent, selection }: WholeServerFacts): FoundAtServer | null {
  const answers = Object.entries(wellKnownByAgent)
  const delegate = answers.map(([, { answer }]) => delegateOf(answer)).find(Boolean)
  const isRefused = (agent: UserAgentName) => wellKnownByAgent[agent] !== undefined && isDenied(wellKnownByAgent[agent])
  if (!delegate || !(['Synapse', 'Dendrite', 'Go'] as const).some(isRefused)) return null
  const proxy = proxyIn(...answers.map(([, { response }]) => response))
  const common = {
    evidence: [
      `GET ${wellKnownUrl(server.host)}`,
      ...answers.map(([agent, { answer }]) => `As ${agent}: ${describeWellKnown(answer)}`),
    ],
    advice: ADVICE,
    snippets: exemption(proxy, delegate.name),
    delay: WELL_KNOWN_DELAY,
  }
  const problem = `The web server of ${server.name} refuses some requests for .well-known because of their User-Agent.`
  if (!isRefused('Synapse'))
    return { ...common, severity: 'warning', title: ONLY_OTHERS.title, message: `${problem} ${ONLY_OTHERS.verdict}` }
  if (selection.federates)
    return {
      ...common,
      severity: 'warning',
      message: `${problem} Synapse is refused, and falls back on SRV or port 8448, which works.`,
    }
  return {
    ...common,
    severity: 'error',
    isSoleCause: true,
    message: `${problem} Synapse is refused, so it never finds the homeserver at ${delegate.name}.`,
  }
}

function isRefusal(exchange: ProbeExchange | undefined): boolean {
  const response = responseOf(exchange)
  const isPage = response !== null && response.json === undefined && response.status < 429
  return isUserAgentRefusal(exchange?.answer) || isPage || (response !== null && isChallengePage(response))
}

function findAtEndpoint({ endpoint }: EndpointFacts): FoundAtEndpoint | null {
  const { keys, keysAsSynapse, keysAsDendrite, keysAsGo, keysAsBrowser, sendAsSynapse } = endpoint.exchanges
  const fault = httpFaultOf(endpoint)
  const allowsOnlyBrowsers = fault?.cause === 'http.blocks-agent'
  if (!allowsOnlyBrowsers && !(endpoint.keys && [keysAsSynapse, keysAsDendrite, keysAsGo].some(isRefusal))) return null

  const common = {
    stage: 'keys' as const,
    evidence: quoteExchanges(
      ['as Fedlens', keys],
      ['as Synapse', keysAsSynapse],
      ['as Dendrite', keysAsDendrite],
      ['as Go-http-client', keysAsGo],
      ['as a browser', keysAsBrowser],
    ),
    ...settingFix(endpoint, { nginx: [`${ADVICE} ${IN_NGINX}`], other: ADVICE }),
    snippets: exemption(proxyOf(endpoint), null),
  }
  const problem = `${nameOf(endpoint)} refuses some requests for its keys because of their User-Agent.`
  if (!isRefusal(keysAsSynapse))
    return { ...common, title: ONLY_OTHERS.title, message: `${problem} ${ONLY_OTHERS.verdict}` }
  const impact = isRefusal(sendAsSynapse) ? STOPS_ALL : BREAKS_VERIFICATION
  return { ...common, impact: allowsOnlyBrowsers ? fault.impact : impact, message: `${problem} Synapse is refused.` }
}

export const USER_AGENT_WELL_KNOWN_RULE: ServerRule = {
  code: 'http.blocks-agent',
  find: findAtWellKnown,
}
export const USER_AGENT_ENDPOINT_RULE: EndpointRule = {
  code: 'http.blocks-agent',
  find: findAtEndpoint,
}
