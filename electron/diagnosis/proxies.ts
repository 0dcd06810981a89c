import { responseOf, type SeenEndpoint } from '../probe/check/observations.ts'
import type { Response } from '../probe/http.ts'

export type Proxy = 'nginx' | 'Apache' | 'Caddy' | 'Traefik' | 'HAProxy' | 'Cloudflare'

/** How each shows itself: in the `Server` header, or in the words of its own error pages. */
const SIGNS: readonly { proxy: Proxy; header: RegExp; page?: RegExp }[] = [
  { proxy: 'Cloudflare', header: /^cloudflare/i },
  { proxy: 'nginx', header: /nginx|openresty|angie|tengine/i, page: /<center>(nginx|openresty)/i },
  { proxy: 'Apache', header: /(^|, ?)apache(?!-)/i, page: /<address>Apache/ },
  { proxy: 'Caddy', header: /caddy/i },
  { proxy: 'Traefik', header: /traefik/i, page: /^no available server$/ },
  {
    proxy: 'HAProxy',
    header: /haproxy/i,
    page: /No server is available to handle|forbidden by administrative rules|Your browser sent an invalid request|exceeds the maximum allowed/,
  },
]

/** The proxy that these responses reveal, if any. */
export function proxyIn(...responses: (Response | null | undefined)[]): Proxy | null {
  const shown = responses.flatMap((response) => {
    if (!response) return []
    const page = response.json === undefined ? response.body.toString('utf8', 0, 2048).trim() : ''
    return { header: `${response.headers.server ?? ''} ${response.headers.via ?? ''}`, page }
  })
  return (
    SIGNS.find((sign) => shown.some(({ header, page }) => sign.header.test(header) || sign.page?.test(page)))?.proxy ??
    null
  )
}

export function proxyOf({ asked, tls }: SeenEndpoint): Proxy | null {
  const issuer = tls?.chain[0]?.issuer ?? ''
  const byCertificate =
    issuer === 'TRAEFIK DEFAULT CERT' ? 'Traefik' : issuer.startsWith('Caddy Local') ? 'Caddy' : null
  return proxyIn(...Object.values(asked).map(responseOf)) ?? byCertificate
}
