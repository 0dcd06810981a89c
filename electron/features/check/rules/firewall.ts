import type { Rule } from '../../../../shared/findings/rule.ts'
import { responseOf } from '../../../core/probe/heard.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { compare, nameOf } from '../evidence.ts'
import { breaking } from '../harm.ts'
import { authorOf, proxyOf, showsModSecurity, theProxy } from '../proxies.ts'
import { settingFix, snippet } from '../proxy-fixes.ts'
import { isRefusedForItsBody, refusedSize } from '../proxy-tests.ts'
import type { AtEndpoint, FoundInCheck } from '../rule.ts'
import { httpRule } from './http.ts'

/** It holds with ModSecurity loaded or not, since its pages do not tell. */
const APACHE_EXEMPTION = snippet(
  'Apache, in the VirtualHost, below every other section',
  '<Location /_matrix>',
  '    Require all granted',
  '    <IfModule security2_module>',
  '        SecRuleEngine Off',
  '    </IfModule>',
  '</Location>',
)
const NGINX_MODSECURITY = 'If nginx runs ModSecurity, add "modsecurity off;" to each location.'
const CLOUDFLARE_SKIP = 'Find the WAF rule under Security Events, and skip it for paths that start with /_matrix/.'

const theFirewall = (endpoint: SeenEndpoint) =>
  showsModSecurity(endpoint) ? `ModSecurity in front of ${nameOf(endpoint)}` : theProxy(endpoint)

const filtersContent = (endpoint: SeenEndpoint) => isRefusedForItsBody(endpoint, 'shopTalk')

/** What a proxy or a web application firewall does to transactions. */
export const FIREWALL_RULES: Rule<AtEndpoint, FoundInCheck>[] = [
  httpRule('proxy.blocks-put', (endpoint) => ({
    message: `${theFirewall(endpoint)} refuses PUT requests, which carry every message between servers.`,
    ...settingFix(endpoint, {
      nginx: [`Remove the limit_except block or $request_method test. ${NGINX_MODSECURITY}`],
      Apache: [
        `Remove any Limit or LimitExcept section, and turn ModSecurity off for /_matrix: with PUT merely allowed, its Core Rule Set refuses ordinary messages.`,
        APACHE_EXEMPTION,
      ],
      HAProxy: ['Remove the "http-request deny" rule on the method.'],
      Traefik: ['Remove Method from the rules of the routers, and allow PUT in any firewall middleware.'],
      lighttpd: ['Remove the rule on $HTTP["request-method"].'],
      Cloudflare: [CLOUDFLARE_SKIP],
      other: 'Allow PUT under /_matrix in the proxy and in any web application firewall.',
    }),
  })),
  {
    code: 'proxy.filters-content',
    find({ endpoint }) {
      if (!filtersContent(endpoint)) return null
      const { send, shopTalk } = endpoint.asked
      return {
        harm: breaking(['messages']),
        message: `${theFirewall(endpoint)} refuses a message that holds a shell command and a link. Its sender will repeat that transaction, so no later message from that server arrives.`,
        evidence: compare(['empty', send], ['with <code>ls /etc</code> and a link', shopTalk]),
        ...settingFix(endpoint, {
          nginx: [`Turn the firewall off for /_matrix. ${NGINX_MODSECURITY}`],
          Apache: [
            `Turn ModSecurity off for /_matrix: what people write in a chat cannot be filtered.`,
            APACHE_EXEMPTION,
          ],
          HAProxy: ['Remove the rule on req.body, or keep /_matrix away from the firewall agent.'],
          Cloudflare: [CLOUDFLARE_SKIP],
          other: 'Turn the web application firewall off for /_matrix: what people write in a chat cannot be filtered.',
        }),
      }
    },
  },
  {
    code: 'proxy.body-limit',
    find({ endpoint }) {
      const question = refusedSize(endpoint)
      const isUpload = question !== 'largeBody'
      // ModSecurity limits what it has to filter, and one fix ends both.
      if (!question || (isUpload && filtersContent(endpoint) && proxyOf(endpoint) === 'Apache')) return null
      const { largeBody, upload, fullUpload } = endpoint.asked
      const proxy = authorOf(responseOf(endpoint.asked[question])) ?? proxyOf(endpoint)
      const who = isUpload
        ? `The first proxy at ${nameOf(endpoint)} agrees to a large request, but a second proxy behind it, or a limit that applies as the body arrives,`
        : theProxy(endpoint)
      const fix = settingFix(
        endpoint,
        {
          nginx: [
            'Raise client_max_body_size, which is 1 MB by default.',
            snippet('nginx, in every location for /_matrix that has no higher limit', 'client_max_body_size 50M;'),
          ],
          Apache: [
            `Remove any rule on Content-Length, raise any lower LimitRequestBody to 52428800, and turn ModSecurity off for /_matrix: it allows 128 KB of JSON.`,
            APACHE_EXEMPTION,
          ],
          HAProxy: ['Remove or raise the "http-request deny" rule on the size of the body.'],
          Caddy: ['Raise max_size in request_body to 50MB, or remove the rule on Content-Length.'],
          Traefik: ["Raise the buffering middleware's maxRequestBodyBytes to 52428800, or take it off the routers."],
          lighttpd: ['Raise server.max-request-size to 51200, which is in kilobytes.'],
          other: 'Allow request bodies of 50 MB under /_matrix, which also covers media uploads.',
        },
        proxy,
      )
      return {
        message: `${who} refuses a transaction of legal size. Federation works until a server has a large one to deliver, and then stalls on it.`,
        evidence: compare(
          ['announcing 3.2 MiB', largeBody],
          ['uploading 1.1 MB', upload],
          ['uploading 3.2 MB', fullUpload],
        ),
        ...fix,
        advice: isUpload ? `Look at every proxy on the way, those inside containers too. ${fix.advice}` : fix.advice,
      }
    },
  },
]
