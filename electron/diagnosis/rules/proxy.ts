import type { SeenEndpoint } from '../../probe/check/observations.ts'
import { compare, nameOf } from '../evidence.ts'
import { proxyOf } from '../proxies.ts'
import { authorizationTest, bodyTest, escapesTest, pathTest, rejectedEscapes } from '../proxy-tests.ts'
import type { EndpointRule } from '../rule.ts'
import { forwardingFix } from '../settings.ts'
import { httpRule } from './http.ts'

const theProxy = (endpoint: SeenEndpoint) => `${proxyOf(endpoint) ?? 'The proxy'} in front of ${nameOf(endpoint)}`

export const PROXY_RULES: EndpointRule[] = [
  {
    code: 'proxy.rewrites-path',
    title: 'The proxy rewrites paths',
    stage: 'send',
    blocks: true,
    meaning:
      'The proxy decodes or normalises the path. Signatures cover the path as it was sent, so joins and invites fail with 401.',
    fix: 'In nginx, end proxy_pass at the port. In Apache, add nocanon to ProxyPass.',
    find(endpoint) {
      if (pathTest(endpoint) !== 'failed') return null
      const { escapedLetter, plainEvent, escapedSlash, signedSend, signedEscapes } = endpoint.asked
      return {
        message: `${theProxy(endpoint)} decodes request paths, which breaks their signatures. Joins and invites fail, though the server looks healthy.`,
        evidence: compare(
          ['404 if untouched', escapedLetter],
          ['', plainEvent],
          ['the same if untouched', escapedSlash],
          ['signed', signedSend],
          ['signed', signedEscapes],
        ),
        ...forwardingFix(endpoint, {
          nginx: ['Remove everything after the port in proxy_pass, even a lone slash, and any rewrite.'],
          Apache: ['Add nocanon to ProxyPass, and set AllowEncodedSlashes to NoDecode.'],
          HAProxy: ['Remove the set-path, replace-path and normalize-uri rules that apply to /_matrix.'],
          Caddy: ['Remove the rewrite, uri and handle_path directives that apply to /_matrix.'],
          Traefik: ['Keep path middlewares away from /_matrix.'],
          Cloudflare: [
            'Turn off "Normalize URLs to origin", and check that the proxy behind Cloudflare passes paths on untouched.',
          ],
          other:
            'Make the proxy pass the path on byte for byte. In nginx, end proxy_pass at the port; in Apache, add nocanon to ProxyPass.',
        }),
      }
    },
  },
  {
    code: 'proxy.strips-authorization',
    title: 'The proxy drops Authorization',
    stage: 'send',
    blocks: true,
    meaning: 'The Authorization header never reaches the homeserver, so every signed request is refused.',
    fix: 'Remove the setting that clears or replaces the header.',
    find(endpoint) {
      if (authorizationTest(endpoint) !== 'failed') return null
      const { send, malformedAuthorization, signedSend } = endpoint.asked
      return {
        message: `${theProxy(endpoint)} drops the Authorization header, so the homeserver refuses every request from another server.`,
        evidence: compare(
          ['no header', send],
          ['a malformed header, which should get 400', malformedAuthorization],
          ['signed', signedSend],
        ),
        ...forwardingFix(endpoint, {
          nginx: [
            'Remove the proxy_set_header that clears Authorization.',
            'proxy_set_header Authorization $http_authorization;',
          ],
          Apache: ['Remove "RequestHeader unset Authorization".'],
          HAProxy: ['Remove "http-request del-header Authorization" from the frontend and the backend.'],
          Caddy: ['Remove "header_up -Authorization".'],
          Traefik: ['Keep authentication and header middlewares away from /_matrix.'],
          other: 'Remove the setting that clears or replaces the Authorization header for /_matrix.',
        }),
      }
    },
  },
  httpRule(
    {
      code: 'proxy.blocks-put',
      title: 'The proxy blocks PUT',
      meaning: 'A proxy or firewall rule refuses PUT, which carries every message between servers.',
      fix: 'Allow PUT under /_matrix.',
    },
    (endpoint) => ({
      message: `${theProxy(endpoint)} refuses PUT requests, which carry every message between servers.`,
      ...forwardingFix(endpoint, {
        nginx: ['Remove the limit_except block or $request_method test, and allow PUT in any ModSecurity rules.'],
        Apache: [
          'Remove the Limit or LimitExcept section, and allow PUT in any ModSecurity rules.',
          '<Location /_matrix>',
          '    Require all granted',
          '</Location>',
        ],
        HAProxy: ['Remove the "http-request deny" rule on the method from the frontend and the backend.'],
        Cloudflare: ['Find the WAF rule under Security Events, and skip it for paths that start with /_matrix/.'],
        other: 'Allow PUT under /_matrix in the proxy and in any web application firewall.',
      }),
    }),
  ),
  {
    code: 'proxy.rejects-escapes',
    title: 'The proxy rejects escapes',
    stage: 'send',
    blocks: false,
    meaning: 'The proxy answers 400 or 404 itself to %2F or %23 in a path. Federation works until an ID holds one.',
    fix: 'In Apache, set AllowEncodedSlashes NoDecode. Elsewhere, remove the rule that refuses them.',
    find(endpoint) {
      if (escapesTest(endpoint) !== 'failed') return null
      const rejected = rejectedEscapes(endpoint)
      const escapes = rejected.map((question) => (question === 'escapedSlash' ? '%2F' : '%23')).join(' or ')
      return {
        message: `${theProxy(endpoint)} refuses paths with ${escapes} in them. Federation works until an ID holds such a character.`,
        evidence: compare(
          ['', endpoint.asked.plainEvent],
          ...rejected.map(
            (question) => ['should be the same', endpoint.asked[question]] as [string, typeof endpoint.asked.send],
          ),
        ),
        ...forwardingFix(endpoint, {
          Apache: ['Set AllowEncodedSlashes to NoDecode inside the VirtualHost, which does not inherit it.'],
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
          other: 'Remove the rule that refuses escaped characters under /_matrix.',
        }),
      }
    },
  },
  {
    code: 'proxy.body-limit',
    title: 'The proxy limits request size',
    stage: 'send',
    blocks: false,
    meaning: 'A transaction of legal size (3.2 MiB) gets 413. nginx allows 1 MB by default.',
    fix: 'Raise the limit: client_max_body_size in nginx, SecRequestBodyLimit in ModSecurity.',
    find(endpoint) {
      if (bodyTest(endpoint) !== 'failed') return null
      return {
        message: `${theProxy(endpoint)} refuses a transaction of legal size. Federation works until a server has a large one to deliver, and then stalls on it.`,
        evidence: compare(['announcing 3.2 MiB', endpoint.asked.largeBody]),
        ...forwardingFix(endpoint, {
          nginx: ['Raise client_max_body_size, which is 1 MB by default.'],
          Apache: [
            "Raise ModSecurity's SecRequestBodyLimit and SecRequestBodyNoFilesLimit, and remove any rule on Content-Length.",
            'LimitRequestBody 52428800',
          ],
          HAProxy: ['Remove or raise the "http-request deny" rule on the size of the body.'],
          Caddy: ['Raise max_size in request_body to 50MB, or remove the rule on Content-Length.'],
          Traefik: ["Raise the buffering middleware's maxRequestBodyBytes, or keep it away from /_matrix."],
          other: 'Allow request bodies of 50 MB under /_matrix, which also covers media uploads.',
        }),
      }
    },
  },
]
