import type { HttpResponse } from '../../../core/net/http.ts'
import { responseOf } from '../../../core/probe/endpoint-responses.ts'
import type { Observations, SeenEndpoint } from '../../../core/probe/observations.ts'
import { isTraefikNotFound } from '../../../core/probe/responses.ts'
import { nameOf } from '../evidence.ts'

export type ReverseProxy = 'nginx' | 'Apache' | 'Caddy' | 'Traefik' | 'HAProxy' | 'lighttpd' | 'Cloudflare'

/** How to recognise each proxy: by its `Server` header, or by the text of its error pages. */
const PROXY_FINGERPRINTS: readonly { proxy: ReverseProxy; header: RegExp; page?: RegExp }[] = [
  { proxy: 'Cloudflare', header: /^cloudflare/i },
  { proxy: 'nginx', header: /nginx|openresty|angie|tengine/i, page: /<center>(nginx|openresty)/i },
  { proxy: 'Apache', header: /(^|, ?)apache(?!-)/i, page: /<address>Apache/ },
  { proxy: 'lighttpd', header: /lighttpd/i },
  { proxy: 'Caddy', header: /caddy/i },
  { proxy: 'Traefik', header: /traefik/i },
  {
    proxy: 'HAProxy',
    header: /haproxy/i,
    page: /No server is available to handle|forbidden by administrative rules|Your browser sent an invalid request|exceeds the maximum allowed/,
  },
]

const pageOf = ({ json, body }: HttpResponse) => (json === undefined ? body.toString('utf8', 0, 2048).trim() : '')

/** The proxy that these responses reveal, if any. */
export function proxyIn(...responses: (HttpResponse | null | undefined)[]): ReverseProxy | null {
  const shown = responses.flatMap((response) => {
    if (!response) return []
    return { header: `${response.headers.server ?? ''} ${response.headers.via ?? ''}`, page: pageOf(response) }
  })
  return (
    PROXY_FINGERPRINTS.find((fingerprint) =>
      shown.some(({ header, page }) => fingerprint.header.test(header) || fingerprint.page?.test(page)),
    )?.proxy ?? null
  )
}

/** Traefik sends no `Server` header, and its pages are a few bare words. */
function isTraefik({ exchanges, tls }: SeenEndpoint): boolean {
  const says = (response: HttpResponse | null, error: RegExp) =>
    response !== null && response.headers.server === undefined && error.test(pageOf(response))
  const responses = Object.values(exchanges).map(responseOf)
  return (
    tls?.chain[0]?.issuer === 'TRAEFIK DEFAULT CERT' ||
    isTraefikNotFound(responseOf(exchanges.otherHost)) ||
    responses.some((response) => says(response, /^(Bad Gateway|Gateway Timeout|no available server)$/)) ||
    responses.some((response) => response?.headers['www-authenticate']?.includes('realm="traefik"'))
  )
}

/** The proxy that wrote an error page. It may be behind the proxy that the `Server` header names. */
export function proxyOfErrorPage(response: HttpResponse | null): ReverseProxy | null {
  return (response && PROXY_FINGERPRINTS.find(({ page }) => page?.test(pageOf(response)))?.proxy) ?? null
}

/** ModSecurity mostly hides behind its web server's stock pages. Hosting panels give it a page or a header of its own. */
export function showsModSecurity({ exchanges }: SeenEndpoint): boolean {
  return Object.values(exchanges)
    .flatMap((exchange) => responseOf(exchange) ?? [])
    .some((response) => /mod_?security/i.test(`${response.headers.server ?? ''} ${pageOf(response)}`))
}

export function proxyOf(endpoint: SeenEndpoint): ReverseProxy | null {
  const shown = proxyIn(...Object.values(endpoint.exchanges).map(responseOf))
  if (shown) return shown
  if (endpoint.tls?.chain[0]?.issuer.startsWith('Caddy Local')) return 'Caddy'
  return isTraefik(endpoint) ? 'Traefik' : null
}

/** After a failed handshake, the `.well-known` response can identify the proxy, if it came from the same address and port. */
export function proxyAt(endpoint: SeenEndpoint, { wellKnown }: Observations): ReverseProxy | null {
  const site = wellKnown.find(({ address, redirectedTo }) => address === endpoint.address && redirectedTo === null)
  return proxyOf(endpoint) ?? (endpoint.port === 443 && !isBareSynapse(endpoint) ? proxyIn(site?.response) : null)
}

/** Proxies pass Synapse's `Server` header on, but only Twisted refuses a malformed request with no header and no page. */
export function isBareSynapse({ exchanges }: SeenEndpoint): boolean {
  const refusal = responseOf(exchanges.ownErrorPage)
  const isTwisted = refusal?.status === 400 && Object.keys(refusal.headers).length === 0 && refusal.body.length === 0
  return isTwisted && Object.values(exchanges).some((each) => responseOf(each)?.headers.server?.startsWith('Synapse/'))
}

/** The start of a sentence. */
export const proxyInFrontOf = (endpoint: SeenEndpoint) =>
  `${proxyOf(endpoint) ?? 'The proxy'} in front of ${nameOf(endpoint)}`
