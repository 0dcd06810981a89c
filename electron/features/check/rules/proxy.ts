import { excerpt } from '../../../../shared/basics/text.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { ESCAPES } from '../../../core/probe/questions.ts'
import { compare } from '../evidence.ts'
import { breaking, STOPS_ALL } from '../harm.ts'
import { theProxy } from '../proxies.ts'
import { LIGHTTPD_VERBATIM, PLAIN_PROXY_PASS, settingFix, snippet } from '../proxy-fixes.ts'
import {
  authorizationTest,
  echoedQuery,
  escapesTest,
  pathFate,
  rejectedEscapes,
  type PathFate,
} from '../proxy-tests.ts'
import type { AtEndpoint, FoundInCheck } from '../rule.ts'

/** Joins and invites have escapes in their paths, as do device lists. Joins and downloads have a query. */
const FATES: Partial<Record<PathFate, Pick<FoundInCheck, 'harm' | 'title'> & { does: string }>> = {
  decoded: {
    harm: breaking(['joins', 'invites'], ['encryption']),
    does: 'decodes request paths, which breaks their signatures. Joins and invites fail, though the server looks healthy.',
  },
  'query-dropped': {
    harm: breaking(['joins', 'media']),
    title: CODES['proxy.rewrites-path'].narrower.dropsQuery,
    does: 'drops the query from requests, which breaks their signatures. Joins and downloads fail, though the server looks healthy.',
  },
  'decoded-and-query-dropped': {
    harm: breaking(['joins', 'invites', 'media'], ['encryption']),
    does: 'decodes request paths and drops the query, which breaks their signatures. Joins, invites and downloads fail, though the server looks healthy.',
  },
  'slash-only': {
    title: CODES['proxy.rewrites-path'].narrower.decodesSlashes,
    does: 'decodes %2F in paths. Federation works until an ID holds a slash.',
  },
  'slash-at-least': {
    harm: breaking([], ['joins', 'invites', 'encryption']),
    title: CODES['proxy.rewrites-path'].narrower.mayDecodeMore,
    does: "decodes %2F in paths. With the server.http-parseopts of Debian's lighttpd.conf it decodes Matrix IDs too, and joins fail. Only a signed check can tell here.",
  },
}

const KEEP_SLASHES = snippet(
  'Apache, in the VirtualHost, in place of any other AllowEncodedSlashes',
  'AllowEncodedSlashes NoDecode',
)

export const PROXY_RULES: Rule<AtEndpoint, FoundInCheck>[] = [
  {
    code: 'proxy.rewrites-path',
    find({ endpoint }) {
      const fate = FATES[pathFate(endpoint)]
      if (!fate) return null
      const { does, ...rest } = fate
      const { escapedLetter, plainEvent, escapedSlash, openid, signedSend, signedEscapes } = endpoint.asked
      const echo = echoedQuery(endpoint)
      return {
        ...rest,
        message: `${theProxy(endpoint)} ${does}`,
        evidence: [
          ...compare(
            ['404 if untouched', escapedLetter],
            ['', plainEvent],
            ['the same if untouched', escapedSlash],
            ['an unknown token if the query arrives', openid],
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
              'Turn url-normalize off, which lighttpd can do only for all its sites: where another relies on rules about paths, give Matrix a proxy of its own.',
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
            'Turn off "Normalize URLs to origin", and check that the proxy behind Cloudflare passes paths on untouched.',
          ],
          other: 'Make the proxy pass the path and the query on byte for byte.',
        }),
      }
    },
  },
  {
    code: 'proxy.strips-authorization',
    find({ endpoint }) {
      if (authorizationTest(endpoint) !== 'failed') return null
      const { send, malformedAuthorization, signedSend } = endpoint.asked
      return {
        harm: STOPS_ALL,
        message: `${theProxy(endpoint)} drops the Authorization header, so the homeserver refuses every request from another server.`,
        evidence: compare(
          ['no header', send],
          ['a malformed header, which should get 400', malformedAuthorization],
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
      const escapes = rejected.map((question) => (question === 'escapedSlash' ? '%2F' : '%23')).join(' or ')
      return {
        message: `${theProxy(endpoint)} refuses paths with ${escapes} in them. Federation works until an ID holds such a character.`,
        evidence: compare(
          ['', endpoint.asked.plainEvent],
          ...rejected.map((question) => ['should be the same', endpoint.asked[question]] as const),
        ),
        ...settingFix(endpoint, {
          Apache: {
            advice: 'Set AllowEncodedSlashes to NoDecode inside the VirtualHost, which does not inherit it.',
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
]
