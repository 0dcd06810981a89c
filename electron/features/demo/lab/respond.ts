import type { IncomingMessage, ServerResponse } from 'node:http'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import type { LabSite } from './layout.ts'
import { answerAsHomeserver } from './matrix-api.ts'
import { json, page, redirect, type LabReply, type LabRequest, type LabServer } from './server.ts'

const SKEW_MS = 47 * MINUTE_MS

export async function readRequest(
  site: LabSite | undefined,
  incoming: IncomingMessage,
  response: ServerResponse,
): Promise<LabRequest> {
  const { method = '', url: path = '', headers } = incoming
  if (site && refusesBody(site.server, incoming)) return { method, path, headers, body: '' }
  if (headers.expect) response.writeContinue()
  return { method, path, headers, body: method === 'GET' ? '' : await text(incoming) }
}

export async function respond(
  site: LabSite | undefined,
  request: LabRequest,
  response: ServerResponse,
  overIpv6: boolean,
): Promise<void> {
  const reply = site ? await answer(site, request, overIpv6) : page(404, 'No such site')
  if (reply === 'hang') return
  response.statusCode = reply.status
  response.setHeader('server', site?.server.proxy ?? 'nginx')
  if (site?.server.fault === 'clock.skew') response.setHeader('date', new Date(Date.now() - SKEW_MS).toUTCString())
  for (const [name, value] of Object.entries(reply.headers ?? {})) response.setHeader(name, value)
  if (reply.body instanceof Readable) await pipeline(reply.body, response)
  else response.end(reply.body)
}

async function answer(site: LabSite, request: LabRequest, overIpv6: boolean): Promise<LabReply> {
  const { server, serves } = site
  if (server.delayMs) await sleep(server.delayMs, undefined, { ref: false })
  const intercepted = await server.intercept?.(request)
  if (intercepted) return intercepted
  if (serves === 'website' || (serves === 'both' && !request.path.startsWith('/_matrix/')))
    return answerAsWebsite(site, request, overIpv6)
  return answerAsProxy(server, request, (passed) => answerAsHomeserver(server, passed))
}

const SERVER_FILE = '/.well-known/matrix/server'
const REDIRECT_STATUSES = [301, 302, 307, 308, 303]

const clientFile = (name: string) => ({ 'm.homeserver': { base_url: `https://matrix.${name}` } })

/** What a server's name serves on port 443. */
function answerAsWebsite(site: LabSite, { path, headers }: LabRequest, overIpv6: boolean): LabReply {
  const { name, fault, redirects = 0 } = site.server
  if (path === '/.well-known/matrix/client' && fault === 'delegation.missing/base-url')
    return json(200, clientFile(name), { 'access-control-allow-origin': '*' })
  const [file, hops = '0'] = path.split('?hop=')
  if (file !== SERVER_FILE || site.delegate === null) return page(404)

  const hop = Number(hops)
  if (fault === 'well-known.redirect-loop') return redirect(301, `https://${name}${SERVER_FILE}`)
  if (hop < redirects)
    return redirect(
      REDIRECT_STATUSES[hop % REDIRECT_STATUSES.length] ?? 301,
      `https://www.${name}${SERVER_FILE}?hop=${hop + 1}`,
    )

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

const NGINX_BODY_LIMIT = 1 << 20

function refusesBody({ fault }: LabServer, { headers }: Pick<LabRequest, 'headers'>): boolean {
  return fault === 'proxy.body-limit' && Number(headers['content-length']) > NGINX_BODY_LIMIT
}

/** The proxy in front of a homeserver: it answers by itself, or passes the request on, perhaps damaged. */
function answerAsProxy(
  server: LabServer,
  request: LabRequest,
  pass: (request: LabRequest) => Promise<LabReply>,
): LabReply | Promise<LabReply> {
  const waitMs = server.retryAfterMs ?? MINUTE_MS
  const retryAfter = { 'retry-after': String(Math.ceil(waitMs / SECOND_MS)) }
  const limited = { errcode: 'M_LIMIT_EXCEEDED', error: 'Too Many Requests', retry_after_ms: waitMs }

  switch (server.fault) {
    case 'http.not-matrix':
      return page(200, 'It works!')
    case 'http.bad-gateway':
      return page(502)
    case 'http.challenge':
      return page(403, 'Just a moment...', { server: 'cloudflare', 'cf-mitigated': 'challenge' })
    case 'http.challenge/login':
      return redirect(302, `https://auth.${server.name}/login?rd=${encodeURIComponent(request.path)}`)
    case 'http.rate-limited':
      return json(429, limited, retryAfter)
    case 'http.rate-limited/body-only':
      return json(429, limited)
    case 'http.rate-limited/unavailable':
      return page(503, undefined, retryAfter)
    case 'http.slow':
      return 'hang'
    case 'proxy.rewrites-path':
      return pass({ ...request, path: request.path.replace(/%[2-7][0-9a-f]/gi, decodeURIComponent) })
    case 'proxy.rewrites-path/query':
      return pass({ ...request, path: request.path.replace(/\?.*/, '') })
    case 'http.route-missing/joins':
      return request.path.includes('_join/') ? page(404) : pass(request)
    case 'proxy.body-limit/inner':
      return request.body.length > NGINX_BODY_LIMIT ? page(413) : pass(request)
    case 'proxy.filters-content':
      return request.body.includes('ls /etc') ? page(403) : pass(request)
    case 'proxy.rejects-escapes':
      return /%2F/i.test(request.path) ? page(404) : pass(request)
    case 'proxy.strips-authorization':
      return pass({ ...request, headers: { ...request.headers, authorization: undefined } })
    case 'proxy.blocks-put':
      return request.method === 'PUT' ? page(403) : pass(request)
    default:
      return refusesBody(server, request) ? page(413) : pass(request)
  }
}
