import type { Snippet } from '../../shared/check/report.ts'
import { parseServerName } from '../../shared/basics/server-name.ts'
import type { SeenEndpoint } from '../probe/observations.ts'
import { proxyOf, type Proxy } from './proxies.ts'
import type { Explanation } from './rule.ts'

/** Synapse's and Dendrite's usual listener. Nothing on the outside shows the real one. */
export const UPSTREAM = '127.0.0.1:8008'

/** A name for a command or a setting. The grammar of server names has no character that either would act on. */
export function safeName(name: string): string {
  return parseServerName(name)?.name ?? 'example.org'
}

export const command = (code: string): Snippet => ({ label: 'Shell', code })

/** A server name as an argument: the brackets of an IPv6 literal would be a pattern. */
export const argument = (name: string) => safeName(name).replace(/^\[.*/, "'$&'")

/** A room as an argument. A stranger chose its ID, which is left out unless quotes can hold it. */
export const roomArgument = (room: string) => (/^[!#][\w.:=+/[\]-]+$/.test(room) ? `'${room}'` : 'ROOM')

const indented = (settings: string[]) => settings.map((setting) => `    ${setting}`)

/** What passes `/_matrix` on untouched, ahead of any catch-all, with a fault's own settings added. */
function forwarding(proxy: Proxy, host: string, extra: string[]): Snippet | null {
  const snippet = (label: string, ...code: string[]) => ({ label, code: code.join('\n') })
  switch (proxy) {
    case 'nginx':
      return snippet(
        `nginx, in the server block of ${host}, in place of any location /_matrix/`,
        'location ^~ /_matrix/ {',
        ...indented([
          `proxy_pass http://${UPSTREAM};`,
          'proxy_set_header Host $host;',
          'proxy_set_header X-Forwarded-For $remote_addr;',
          'proxy_set_header X-Forwarded-Proto $scheme;',
          'client_max_body_size 50M;',
          ...extra,
        ]),
        '}',
      )
    case 'Apache':
      return snippet(
        `Apache, in the VirtualHost of ${host}, above any other ProxyPass`,
        'AllowEncodedSlashes NoDecode',
        'ProxyPreserveHost On',
        `ProxyPass /_matrix http://${UPSTREAM}/_matrix nocanon`,
        `ProxyPassReverse /_matrix http://${UPSTREAM}/_matrix`,
        ...extra,
      )
    case 'HAProxy':
      return snippet(
        `HAProxy, in place of the backend for /_matrix`,
        'backend matrix',
        ...indented(['option forwardfor', `server homeserver ${UPSTREAM}`, ...extra]),
      )
    case 'Caddy':
      return snippet(
        `Caddyfile, in the site block of ${host}, in place of what handles /_matrix`,
        'handle /_matrix/* {',
        ...indented([`reverse_proxy ${UPSTREAM}`]),
        '}',
        ...extra,
      )
    case 'Traefik':
      // A service of its own would unlink every router of the container that names none.
      return snippet(
        "Traefik, beside the labels that the homeserver's container has",
        'traefik.enable=true',
        `traefik.http.routers.matrix-api.rule=Host(\`${host}\`) && PathPrefix(\`/_matrix/\`)`,
        'traefik.http.routers.matrix-api.priority=1000',
        'traefik.http.routers.matrix-api.tls=true',
        ...extra,
      )
    case 'lighttpd':
      // Inside a condition the parse options are ignored, and plain = refuses to replace Debian's.
      return snippet(
        'lighttpd, at the end of lighttpd.conf and outside any condition',
        'server.modules += ("mod_proxy")',
        'server.http-parseopts := ("url-normalize" => "disable")',
        '$HTTP["url"] =^ "/_matrix/" {',
        ...indented([`proxy.server := ("" => (("host" => "${UPSTREAM.replace(':', '", "port" => ')})))`, ...extra]),
        '}',
      )
    case 'Cloudflare':
      return null
  }
}

export const CLOUDFLARE_PATHS: Snippet = {
  label: 'Cloudflare rule expression',
  code: 'starts_with(http.request.uri.path, "/_matrix/") or starts_with(http.request.uri.path, "/.well-known/matrix/")',
}

type Fix = Pick<Explanation, 'advice' | 'snippets'>

/**
 * A fault's advice in each proxy's terms, followed by any settings to add; or a whole fix, where forwarding anew
 * would not help. `other` serves for the rest.
 */
export type ProxyAdvice = Partial<Record<Proxy, [advice: string, ...settings: string[]] | Fix>> & { other: string }

const USE_ROUTER =
  "This router takes all of /_matrix, with no middleware. If the container has several services, name the homeserver's in the router's service label."

export function forwardingFix(endpoint: SeenEndpoint, byProxy: ProxyAdvice, proxy = proxyOf(endpoint)): Fix {
  const specific = (proxy && byProxy[proxy]) ?? []
  if ('advice' in specific) return specific
  const [advice = byProxy.other, ...extra] = specific
  const snippet = proxy && forwarding(proxy, safeName(endpoint.tlsName), extra)
  if (!snippet) return { advice }
  const routing = {
    label: 'HAProxy, in the frontend, above any other use_backend',
    code: 'use_backend matrix if { path_beg /_matrix/ }',
  }
  const use = proxy === 'Traefik' ? USE_ROUTER : `Use this, with your homeserver's address if that is not ${UPSTREAM}.`
  return {
    advice: `${advice} ${use}`,
    snippets: proxy === 'HAProxy' ? [routing, snippet] : [snippet],
  }
}

/** The `.well-known` file for a server, and the setting that serves it. */
export function wellKnownSnippets(server: string, delegate: string, proxy: Proxy | null): Snippet[] {
  const [host, path] = [safeName(server), '/.well-known/matrix/server']
  const content = `{"m.server": "${safeName(delegate)}"}`
  const settings: Partial<Record<Proxy, Snippet>> = {
    nginx: {
      label: `Or in nginx, in the server block of ${host}`,
      code: [
        `location = ${path} {`,
        ...indented(['default_type application/json;', `return 200 '${content}';`]),
        '}',
      ].join('\n'),
    },
    Caddy: {
      label: `Or in the Caddyfile, in the site block of ${host}`,
      code: [
        `handle ${path} {`,
        ...indented(['header Content-Type application/json', `respond \`${content}\``]),
        '}',
      ].join('\n'),
    },
    HAProxy: {
      label: 'Or in HAProxy, in the frontend',
      code: `http-request return status 200 content-type application/json string '${content}' if { hdr(host) -i ${host} ${host}:443 } { path ${path} }`,
    },
  }
  const setting = proxy && settings[proxy]
  return [{ label: `https://${host}${path}`, code: content }, ...(setting ? [setting] : [])]
}
