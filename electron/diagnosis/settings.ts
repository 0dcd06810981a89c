import type { Snippet } from '../../shared/check.ts'
import { parseServerName } from '../../shared/server-name.ts'
import type { SeenEndpoint } from '../probe/check/observations.ts'
import { proxyOf, type Proxy } from './proxies.ts'
import type { Explanation } from './rule.ts'

/** Synapse's and Dendrite's usual listener. Nothing on the outside shows the real one. */
const UPSTREAM = '127.0.0.1:8008'

/** A name for a command or a setting. The grammar of server names has no character that either would act on. */
export function safeName(name: string): string {
  return parseServerName(name)?.name ?? 'example.org'
}

export const command = (code: string): Snippet => ({ label: 'Shell', code })

/** A server name as an argument: the brackets of an IPv6 literal would be a pattern. */
export const argument = (name: string) => safeName(name).replace(/^\[.*/, "'$&'")

const indented = (settings: string[]) => settings.map((setting) => `    ${setting}`)

/** What passes `/_matrix` on untouched, with a fault's own settings added. */
function forwarding(proxy: Proxy, host: string, extra: string[]): Snippet | null {
  const snippet = (label: string, ...code: string[]) => ({ label, code: code.join('\n') })
  switch (proxy) {
    case 'nginx':
      return snippet(
        `nginx, in the server block of ${host}`,
        'location /_matrix/ {',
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
        `Apache, in the VirtualHost of ${host}`,
        'AllowEncodedSlashes NoDecode',
        'ProxyPreserveHost On',
        `ProxyPass /_matrix http://${UPSTREAM}/_matrix nocanon`,
        `ProxyPassReverse /_matrix http://${UPSTREAM}/_matrix`,
        ...extra,
      )
    case 'HAProxy':
      return snippet(
        `HAProxy, as the backend of ${host}`,
        'backend matrix',
        ...indented(['option forwardfor', `server homeserver ${UPSTREAM}`, ...extra]),
      )
    case 'Caddy':
      return snippet(`Caddyfile, in the site block of ${host}`, `reverse_proxy /_matrix/* ${UPSTREAM}`, ...extra)
    case 'Traefik':
      return snippet(
        "Traefik, as labels of the homeserver's container",
        `traefik.http.routers.matrix.rule=Host(\`${host}\`) && PathPrefix(\`/_matrix\`)`,
        'traefik.http.routers.matrix.tls=true',
        'traefik.http.services.matrix.loadbalancer.server.port=8008',
        ...extra,
      )
    case 'Cloudflare':
      return null
  }
}

/** A fault's advice in each proxy's terms, followed by any settings to add. `other` serves for the rest. */
export type ProxyAdvice = Partial<Record<Proxy, [advice: string, ...settings: string[]]>> & { other: string }

export function forwardingFix(endpoint: SeenEndpoint, byProxy: ProxyAdvice): Pick<Explanation, 'advice' | 'snippets'> {
  const proxy = proxyOf(endpoint)
  const [advice = byProxy.other, ...extra] = (proxy && byProxy[proxy]) ?? []
  const snippet = proxy && forwarding(proxy, safeName(endpoint.tlsName), extra)
  if (!snippet) return { advice }
  return { advice: `${advice} Use this, with your homeserver's port if that is not 8008.`, snippets: [snippet] }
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
    Caddy: { label: `Or in the Caddyfile, in the site block of ${host}`, code: `respond ${path} \`${content}\`` },
    HAProxy: {
      label: 'Or in HAProxy, in the frontend',
      code: `http-request return status 200 content-type application/json string '${content}' if { path ${path} }`,
    },
  }
  const setting = proxy && settings[proxy]
  return [{ label: `https://${host}${path}`, code: content }, ...(setting ? [setting] : [])]
}

/** Where a proxy is told of a certificate with its chain. */
export function certificateSnippets(endpoint: SeenEndpoint, proxy: Proxy | null): Snippet[] {
  const host = safeName(endpoint.tlsName)
  const [chain, key] = ['fullchain', 'privkey'].map((name) => `/etc/letsencrypt/live/${host}/${name}.pem`) as [
    string,
    string,
  ]
  const settings: Partial<Record<Proxy, string>> = {
    nginx: `ssl_certificate ${chain};\nssl_certificate_key ${key};`,
    Apache: `SSLEngine on\nSSLCertificateFile ${chain}\nSSLCertificateKeyFile ${key}`,
    HAProxy: `# The file is fullchain.pem followed by privkey.pem\nbind :${endpoint.port} ssl crt /etc/haproxy/certs/${host}.pem`,
    Caddy: `${host}:${endpoint.port} {\n    reverse_proxy /_matrix/* ${UPSTREAM}\n}`,
    Traefik: 'traefik.http.routers.matrix.tls.certresolver=letsencrypt',
  }
  const code = proxy && settings[proxy]
  return code ? [{ label: `${proxy}, for port ${endpoint.port} of ${host}`, code }] : []
}
