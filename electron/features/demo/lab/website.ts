import { gzipSync } from 'node:zlib'
import type { Site } from './layout.ts'
import { json, page, redirect, type Reply, type Request } from './reply.ts'

const SERVER_FILE = '/.well-known/matrix/server'
const REDIRECTS = [301, 302, 307, 308, 303]

const clientFile = (name: string) => ({ 'm.homeserver': { base_url: `https://matrix.${name}` } })

/** What a server's name serves on port 443. */
export function answerAsWebsite(site: Site, { path, headers }: Request, overIpv6: boolean): Reply {
  const { name, fault, redirects = 0 } = site.server
  if (path === '/.well-known/matrix/client' && fault === 'delegation.missing/base-url')
    return json(200, clientFile(name), { 'access-control-allow-origin': '*' })
  const [file, hops = '0'] = path.split('?hop=')
  if (file !== SERVER_FILE || site.delegate === null) return page(404)

  const hop = Number(hops)
  if (fault === 'well-known.redirect-loop') return redirect(301, `https://${name}${SERVER_FILE}`)
  if (hop < redirects)
    return redirect(REDIRECTS[hop % REDIRECTS.length] ?? 301, `https://www.${name}${SERVER_FILE}?hop=${hop + 1}`)

  const content = { 'm.server': site.delegate }
  switch (fault) {
    case 'well-known.invalid':
      return json(200, { 'm.server': `https://${site.delegate.replace(/:443$/, '')}` })
    case 'well-known.invalid/no-key':
      return json(200, { server: site.delegate })
    case 'well-known.invalid/client-file':
      return json(200, clientFile(name))
    case 'well-known.invalid/broken-json':
      return { status: 200, body: `{ "m.server": "${site.delegate}", }` }
    case 'well-known.invalid/byte-order-mark':
      return { status: 200, body: `\ufeff${JSON.stringify(content)}` }
    case 'well-known.invalid/html':
      return page(200, 'Welcome')
    case 'well-known.invalid/too-large':
      return json(200, { ...content, padding: 'x'.repeat(60_000) })
    case 'well-known.invalid/gzip':
      return { status: 200, headers: { 'content-encoding': 'gzip' }, body: gzipSync(JSON.stringify(content)) }
    case 'http.blocks-agent':
      return headers['user-agent']?.startsWith('Mozilla/') ? json(200, content) : page(403)
    case 'http.blocks-agent/go':
      return headers['user-agent']?.startsWith('Go-http-client/') ? page(403) : json(200, content)
    case 'well-known.unreachable':
      return 'hang'
    case 'well-known.inconsistent':
      return overIpv6 ? page(404) : json(200, content)
    default:
      return json(200, content)
  }
}
