import { excerpt } from '../../../../shared/basics/text.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import { hasReplacedAuthorization, responseOf } from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { ESCAPES } from '../../../core/probe/probe-requests.ts'
import { proxyInFrontOf, proxyOf, proxyOfErrorPage, showsModSecurity } from '../analysis/proxy-detection.ts'
import {
  authorizationTest,
  echoedQuery,
  escapesTest,
  isRefusedForItsBody,
  pathHandlingAt,
  refusedSize,
  rejectedEscapes,
  type PathHandling,
} from '../analysis/proxy-tests.ts'
import { nameOf, quoteExchanges } from '../evidence.ts'
import { LIGHTTPD_VERBATIM, PLAIN_PROXY_PASS, settingFix, snippet } from '../fixes/proxy.ts'
import { breaking, STOPS_ALL, type EndpointRule, type FoundAtEndpoint } from '../rule.ts'
import { httpRule } from './http.ts'

export const PROXY_RULES: EndpointRule[] = [
  {
    code: 'proxy.rewrites-path',
    find({ endpoint }) {
      const handling = PATH_FAULTS[pathHandlingAt(endpoint)]
      if (!handling) return null
      const { does, ...rest } = handling
      const { escapedLetter, plainEvent, escapedSlash, openid, signedSend, signedEscapes } = endpoint.exchanges
      const echo = echoedQuery(endpoint)
      return {
        ...rest,
        message: `${proxyInFrontOf(endpoint)} ${does}`,
        evidence: [
          ...quoteExchanges(
            ['expected 404, unless the proxy decodes %6E', escapedLetter],
            ['', plainEvent],
            ['expected the same answer, unless the proxy decodes %2F', escapedSlash],
            ['expected an unknown token, unless the proxy drops the query', openid],
            ['signed', signedSend],
            ['signed', signedEscapes],
          ),
          echo !== null && `The query a=${ESCAPES} arrived as a=${excerpt(echo, 40)}`,
        ],
        ...settingFix(endpoint, {
          nginx: [
            'Remove everything after the port in proxy_pass, even a lone slash or $uri, and any rewrite or "set $args".',
            PLAIN_PROXY_PASS,
          ],
          lighttpd: {
            advice:
              'Turn url-normalize off. That affects every site in lighttpd, so if another site has rules on paths, give Matrix a separate proxy.',
            snippets: [LIGHTTPD_VERBATIM],
          },
          Apache: [
            'Add nocanon at the end of each ProxyPass and ProxyPassMatch. Replace a RewriteRule that has the flag [P] with such a line.',
            KEEP_SLASHES,
          ],
          HAProxy: ['Remove the set-path, set-query, set-uri, replace-path and normalize-uri rules.'],
          Caddy: ['Remove the rewrite and uri directives, and write handle in place of handle_path.'],
          Traefik: ['Take the middlewares that change the path off the routers.'],
          Cloudflare: [
            'Turn off "Normalize URLs to origin", and check that the proxy behind Cloudflare passes paths on unchanged.',
          ],
          other: 'Make the proxy pass the path and the query on unchanged.',
        }),
      }
    },
  },
  {
    code: 'proxy.strips-authorization',
    find({ endpoint }) {
      if (authorizationTest(endpoint) !== 'failed') return null
      const { send, malformedAuthorization, signedSend } = endpoint.exchanges
      return {
        impact: STOPS_ALL,
        message: `${proxyInFrontOf(endpoint)} ${hasReplacedAuthorization(endpoint) ? 'replaces' : 'drops'} the Authorization header, so the homeserver refuses every request from another server.`,
        evidence: quoteExchanges(
          ['no header', send],
          ['with a malformed header, expected another answer', malformedAuthorization],
          ['signed', signedSend],
        ),
        ...settingFix(endpoint, {
          nginx: ['Remove the proxy_set_header that clears Authorization.'],
          Apache: ['Remove "RequestHeader unset Authorization".'],
          HAProxy: ['Remove "http-request del-header Authorization".'],
          lighttpd: ['Remove Authorization from setenv.set-request-header.'],
          Caddy: ['Remove "header_up -Authorization".'],
          Traefik: ['Take the authentication and header middlewares off the routers.'],
          other: 'Remove the setting that clears or replaces the Authorization header.',
        }),
      }
    },
  },
  {
    code: 'proxy.rejects-escapes',
    find({ endpoint }) {
      if (escapesTest(endpoint) !== 'failed') return null
      const rejected = rejectedEscapes(endpoint)
      const escapes = rejected.map((probe) => (probe === 'escapedSlash' ? '%2F' : '%23')).join(' or ')
      return {
        message: `${proxyInFrontOf(endpoint)} refuses paths that contain ${escapes}. Requests fail for IDs with such a character.`,
        evidence: quoteExchanges(
          ['', endpoint.exchanges.plainEvent],
          ...rejected.map((probe) => ['expected the same answer', endpoint.exchanges[probe]] as const),
        ),
        ...settingFix(endpoint, {
          Apache: {
            advice:
              'Set AllowEncodedSlashes to NoDecode inside the VirtualHost. A VirtualHost does not inherit this setting.',
            snippets: [KEEP_SLASHES],
          },
          Traefik: {
            advice: 'Allow both escapes at the entry point, and restart Traefik.',
            snippets: [
              {
                label: "Traefik's flags, with your entry point's name in place of websecure",
                code: ['Slash', 'Hash']
                  .map((name) => `--entryPoints.websecure.http.encodedCharacters.allowEncoded${name}=true`)
                  .join('\n'),
              },
            ],
          },
          other: 'Remove the rule that refuses escaped characters.',
        }),
      }
    },
  },
  httpRule('proxy.blocks-put', (endpoint) => ({
    message: `${firewallInFrontOf(endpoint)} refuses PUT requests, which carry every message between servers.`,
    ...settingFix(endpoint, {
      nginx: [`Remove the limit_except block or $request_method test. ${NGINX_MODSECURITY}`],
      Apache: [
        `Remove any Limit or LimitExcept section, and turn ModSecurity off for /_matrix. Allowing PUT is not enough, because the Core Rule Set also refuses ordinary messages.`,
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
      const { send, shellCommandMessage } = endpoint.exchanges
      return {
        impact: breaking(['messages']),
        message: `${firewallInFrontOf(endpoint)} refuses a message that contains a shell command and a link. The sending server keeps retrying such a transaction, so its later messages never arrive.`,
        evidence: quoteExchanges(['empty', send], ['with <code>ls /etc</code> and a link', shellCommandMessage]),
        ...settingFix(endpoint, {
          nginx: [`Turn the firewall off for /_matrix. ${NGINX_MODSECURITY}`],
          Apache: [`Turn ModSecurity off for /_matrix. Its rules also match ordinary chat messages.`, APACHE_EXEMPTION],
          HAProxy: ['Remove the rule on req.body, or keep /_matrix away from the firewall agent.'],
          Cloudflare: [CLOUDFLARE_SKIP],
          other: 'Turn the web application firewall off for /_matrix. Its rules also match ordinary chat messages.',
        }),
      }
    },
  },
  {
    code: 'proxy.body-limit',
    find({ endpoint }) {
      const probe = refusedSize(endpoint)
      const isUpload = probe !== 'largeBody'
      // ModSecurity limits what it has to filter, and one fix ends both.
      if (!probe || (isUpload && filtersContent(endpoint) && proxyOf(endpoint) === 'Apache')) return null
      const { largeBody, upload, fullUpload } = endpoint.exchanges
      const proxy = proxyOfErrorPage(responseOf(endpoint.exchanges[probe])) ?? proxyOf(endpoint)
      const who = isUpload
        ? `The first proxy at ${nameOf(endpoint)} accepts a large request. But a second proxy, or a limit that applies during the upload,`
        : proxyInFrontOf(endpoint)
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
        message: `${who} refuses a transaction of a size that Matrix allows. When another server sends such a transaction, delivery from that server stalls.`,
        evidence: quoteExchanges(
          ['announcing 3.2 MiB', largeBody],
          ['uploading 1.1 MB', upload],
          ['uploading 3.2 MB', fullUpload],
        ),
        ...fix,
        advice: isUpload
          ? `Check every proxy in front of the homeserver, including those inside containers. ${fix.advice}`
          : fix.advice,
      }
    },
  },
]

/** Joins and invites have escapes in their paths, as do device lists. Joins and downloads have a query. */
const PATH_FAULTS: Partial<Record<PathHandling, Pick<FoundAtEndpoint, 'impact' | 'title'> & { does: string }>> = {
  decoded: {
    impact: breaking(['joins', 'invites'], ['encryption']),
    does: 'decodes request paths, which breaks their signatures. Joins and invites fail, though the server looks healthy.',
  },
  'query-dropped': {
    impact: breaking(['joins', 'media']),
    title: CODES['proxy.rewrites-path'].narrower.dropsQuery,
    does: 'drops the query from requests, which breaks their signatures. Joins and downloads fail, though the server looks healthy.',
  },
  'decoded-and-query-dropped': {
    impact: breaking(['joins', 'invites', 'media'], ['encryption']),
    does: 'decodes request paths and drops the query, which breaks their signatures. Joins, invites and downloads fail, though the server looks healthy.',
  },
  'slash-only': {
    title: CODES['proxy.rewrites-path'].narrower.decodesSlashes,
    does: 'decodes %2F in paths. Requests fail for IDs that contain a slash.',
  },
  'slash-at-least': {
    impact: breaking([], ['joins', 'invites', 'encryption']),
    title: CODES['proxy.rewrites-path'].narrower.mayDecodeMore,
    does: "decodes %2F in paths. With the server.http-parseopts of Debian's lighttpd.conf, lighttpd also decodes Matrix IDs, and joins fail. Only a signed check can tell whether that happens here.",
  },
}

const KEEP_SLASHES = snippet(
  'Apache, in the VirtualHost, in place of any other AllowEncodedSlashes',
  'AllowEncodedSlashes NoDecode',
)

/** This works with or without ModSecurity, because the error pages do not show whether it is loaded. */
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

const firewallInFrontOf = (endpoint: SeenEndpoint) =>
  showsModSecurity(endpoint) ? `ModSecurity in front of ${nameOf(endpoint)}` : proxyInFrontOf(endpoint)

const filtersContent = (endpoint: SeenEndpoint) => isRefusedForItsBody(endpoint, 'shellCommandMessage')
