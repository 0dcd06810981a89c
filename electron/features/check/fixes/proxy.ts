import type { Snippet } from '../../../../shared/findings/finding.ts'
import type { Fix } from '../../../../shared/findings/rule.ts'
import { mayBeSynapse, profileAt, responseOf, transactionOf } from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { isTraefikNotFound } from '../../../core/probe/responses.ts'
import { proxyOf, type ReverseProxy } from '../analysis/proxy-detection.ts'
import { lines } from '../evidence.ts'
import { safeName } from './snippets.ts'

// Fedlens cannot see a proxy's routes to workers. So a fix changes the blocks that exist, and a route that it adds
// ranks below all of them.

const UPSTREAM_HOST = '127.0.0.1'

/** The software's usual port. Fedlens cannot see the real one. */
export const upstreamPortOf = (endpoint: SeenEndpoint) => profileAt(endpoint).usualPort ?? 8008
const upstreamOf = (endpoint: SeenEndpoint) => `${UPSTREAM_HOST}:${upstreamPortOf(endpoint)}`

/** What routes a request in each proxy. */
const BLOCKS: Partial<Record<ReverseProxy, string>> = {
  nginx: 'location',
  Apache: 'ProxyPass, ProxyPassMatch or section',
  HAProxy: 'frontend or backend',
  Caddy: 'reverse_proxy or handle block',
  Traefik: 'router',
  lighttpd: 'condition',
}

export function blockAt(endpoint: SeenEndpoint, proxy = proxyOf(endpoint)): string {
  return (proxy && BLOCKS[proxy]) ?? 'rule'
}

export const snippet = (label: string, ...code: string[]): Snippet => ({ label, code: lines(...code) })

export const CLOUDFLARE_PATHS = snippet(
  'Cloudflare rule expression',
  'starts_with(http.request.uri.path, "/_matrix/") or starts_with(http.request.uri.path, "/.well-known/matrix/")',
)

export const PLAIN_PROXY_PASS = snippet(
  'nginx, the form of each proxy_pass for /_matrix, with the HOST:PORT or upstream name that it has now',
  'proxy_pass http://HOST:PORT;',
)

/** For each proxy, advice that applies to every block, or a complete `Fix` for a global setting. `other` is the default. */
export type ProxyAdvice = Partial<Record<ReverseProxy, [advice: string, ...settings: Snippet[]] | Fix>> & {
  other: string
}

/** The fix for a faulty setting, which may be in any block that takes a part of `/_matrix`. */
export function settingFix(endpoint: SeenEndpoint, byProxy: ProxyAdvice, proxy = proxyOf(endpoint)): Fix {
  const specific = (proxy && byProxy[proxy]) ?? []
  if ('advice' in specific) return specific
  const [advice = byProxy.other, ...snippets] = specific
  const scope = `Look at the whole site and at every ${blockAt(endpoint, proxy)} for a path under /_matrix${mayBeSynapse(endpoint) ? ', also those for workers' : ''}. Keep each path's upstream address as it is.`
  return { advice: `${advice} ${scope}`, snippets }
}

/** Traefik ranks routers by the length of their rules. This one beats a rule for the whole host, and no longer one. */
export function traefikRouter(endpoint: SeenEndpoint): Snippet {
  const host = `Host(\`${safeName(endpoint.tlsName)}\`)`
  // A service of its own would unlink every router of the container that names none.
  return snippet(
    mayBeSynapse(endpoint)
      ? "Traefik, beside the labels of the main process's container. Its priority must be below those of workers' routers, and above that of one for the whole site"
      : "Traefik, beside the labels of the homeserver's container. Its priority must be above that of a router for the whole site",
    'traefik.enable=true',
    `traefik.http.routers.matrix-api.rule=${host} && PathPrefix(\`/_matrix/\`)`,
    `traefik.http.routers.matrix-api.priority=${host.length + 1}`,
    'traefik.http.routers.matrix-api.tls=true',
  )
}

/** A route for what no other rule under `/_matrix` takes. */
function generalRoute(endpoint: SeenEndpoint, proxy: ReverseProxy | null): Snippet[] {
  const host = safeName(endpoint.tlsName)
  const upstream = upstreamOf(endpoint)
  switch (proxy) {
    case 'nginx':
      // Without ^~, both longer prefixes and regular expressions outrank it.
      return [
        snippet(
          `nginx, in the server block of ${host}, beside the other locations`,
          'location /_matrix/ {',
          `    proxy_pass http://${upstream};`,
          '    proxy_set_header Host $host;',
          '    proxy_set_header X-Forwarded-For $remote_addr;',
          '    proxy_set_header X-Forwarded-Proto $scheme;',
          '    client_max_body_size 50M;',
          '}',
        ),
      ]
    case 'Apache':
      return [
        snippet(
          `Apache, in the VirtualHost of ${host}, below the other lines for /_matrix and above any "ProxyPass /"`,
          'AllowEncodedSlashes NoDecode',
          'ProxyPreserveHost On',
          `ProxyPass /_matrix http://${upstream}/_matrix nocanon`,
          `ProxyPassReverse /_matrix http://${upstream}/_matrix`,
        ),
      ]
    case 'HAProxy':
      return [
        snippet(
          'HAProxy, in the frontend, below the other use_backend lines for /_matrix and above one for the whole site',
          'use_backend matrix-main if { path_beg /_matrix/ }',
        ),
        snippet(
          'HAProxy, at the end of the file',
          'backend matrix-main',
          '    option forwardfor',
          `    server homeserver ${upstream}`,
        ),
      ]
    case 'Caddy':
      // Any handle block outranks every reverse_proxy that stands outside one.
      return [
        snippet(
          `Caddyfile, in the site block of ${host}, below the other routes for /_matrix`,
          `reverse_proxy /_matrix/* ${upstream}`,
        ),
        snippet(
          'Caddyfile, in the same place, instead of that line if a handle or respond with no path takes the whole site',
          'handle /_matrix/* {',
          `    reverse_proxy ${upstream}`,
          '}',
        ),
      ]
    case 'Traefik':
      return [traefikRouter(endpoint)]
    case 'lighttpd':
      // The last condition that matches wins.
      return [
        snippet(
          'lighttpd, above the other conditions for /_matrix and below one for the whole site',
          'server.modules += ("mod_proxy")',
          '$HTTP["url"] =^ "/_matrix/" {',
          `    proxy.server = ("" => (("host" => "${UPSTREAM_HOST}", "port" => ${upstreamPortOf(endpoint)})))`,
          '}',
        ),
        LIGHTTPD_VERBATIM,
      ]
    case 'Cloudflare':
    case null:
      return []
  }
}

/** Inside a condition the parse options are ignored, and plain = refuses to replace Debian's. */
export const LIGHTTPD_VERBATIM = snippet(
  'lighttpd, at the end of lighttpd.conf and outside any condition',
  'server.http-parseopts := ("url-normalize" => "disable")',
)

/** The fix for paths that do not reach the homeserver: either a rule takes them elsewhere, or none takes them. */
export function routingFix(endpoint: SeenEndpoint, paths: string): Fix {
  const proxy = proxyOf(endpoint)
  const snippets = generalRoute(endpoint, proxy)
  const where =
    proxy === 'Traefik'
      ? "this one. If the container has several services, name the homeserver's in the router's service label"
      : `this one, with your homeserver's address if that is not ${upstreamOf(endpoint)}`
  // Traefik's Docker provider drops the routers of a container that is not running and healthy.
  const isUnrouted = [endpoint.exchanges.keys, transactionOf(endpoint)].every((each) =>
    isTraefikNotFound(responseOf(each)),
  )
  const first =
    proxy === 'Traefik' && isUnrouted
      ? "Check that the homeserver's container is running and healthy: Traefik answers 404 while it is not. "
      : ''
  return {
    advice: `${first}Remove or correct any rule that refuses or diverts ${paths}${mayBeSynapse(endpoint) ? ', and keep the routes to workers' : ''}. If no rule passes the rest of /_matrix to the homeserver, add ${snippets.length > 0 ? where : 'one'}.`,
    snippets,
  }
}
