import { MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import { json, page, redirect, type Reply, type Request } from './reply.ts'
import type { LabServer } from './server.ts'

const NGINX_BODY_LIMIT = 1 << 20

export function refusesBody({ fault }: LabServer, { headers }: Pick<Request, 'headers'>): boolean {
  return fault === 'proxy.body-limit' && Number(headers['content-length']) > NGINX_BODY_LIMIT
}

/** The proxy in front of a homeserver: it answers by itself, or passes the request on, perhaps damaged. */
export function answerAsProxy(
  server: LabServer,
  request: Request,
  pass: (request: Request) => Promise<Reply>,
): Reply | Promise<Reply> {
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
