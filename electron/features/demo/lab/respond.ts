import type { IncomingMessage, ServerResponse } from 'node:http'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { MINUTE_MS } from '../../../../shared/basics/time.ts'
import type { Site } from './layout.ts'
import { answerAsHomeserver } from './matrix-api.ts'
import { answerAsProxy, refusesBody } from './proxy.ts'
import { page, type Reply, type Request } from './reply.ts'
import { answerAsWebsite } from './website.ts'

const SKEW_MS = 47 * MINUTE_MS

export async function readRequest(
  site: Site | undefined,
  incoming: IncomingMessage,
  response: ServerResponse,
): Promise<Request> {
  const { method = '', url: path = '', headers } = incoming
  if (site && refusesBody(site.server, incoming)) return { method, path, headers, body: '' }
  if (headers.expect) response.writeContinue()
  return { method, path, headers, body: method === 'GET' ? '' : await text(incoming) }
}

async function answer(site: Site, request: Request, overIpv6: boolean): Promise<Reply> {
  const { server, serves } = site
  if (server.delayMs) await sleep(server.delayMs, undefined, { ref: false })
  const intercepted = await server.intercept?.(request)
  if (intercepted) return intercepted
  if (serves === 'website' || (serves === 'both' && !request.path.startsWith('/_matrix/')))
    return answerAsWebsite(site, request, overIpv6)
  return answerAsProxy(server, request, (passed) => answerAsHomeserver(server, passed))
}

export async function respond(
  site: Site | undefined,
  request: Request,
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
