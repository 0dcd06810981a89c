import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { openConnection } from '../../electron/features/homeserver/connection.ts'
import { signIn } from '../../electron/features/homeserver/session.ts'
import { runCli } from './cli.ts'

export const TOKEN = 'syt_YWRtaW4_aSecretThatMustNotLeak_0a1b2c'

export const matrixError = (status, errcode, error, extra) => ({ status, body: { errcode, error, ...extra } })

/** An HTTP server for one test. `answer` gives `{ status, headers, body }`, or nothing once it has used `response` itself. A concurrent test passes its context. */
export async function startHttp(answer, test = { onTestFinished }) {
  const requests = []
  const server = createServer(async (incoming, response) => {
    const { pathname: path, searchParams: query } = new URL(incoming.url, 'http://test')
    const request = { method: incoming.method, path, query, headers: incoming.headers, body: await text(incoming) }
    requests.push(request)
    const reply = await answer(request, response)
    if (!reply) return
    const { status = 200, headers, body = {} } = reply
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  test.onTestFinished(() => server.close().closeAllConnections())
  return { url: `http://127.0.0.1:${server.address().port}`, port: server.address().port, requests }
}

function page(items, query, field) {
  const from = Number(query.get('from'))
  const end = from + Number(query.get('limit') ?? 100)
  return {
    body: {
      [field]: items.slice(from, end),
      total: items.length,
      ...(end < items.length && { next_token: String(end) }),
    },
  }
}

/**
 * An admin API for what a real Synapse cannot be made to do. `rows` and `rooms` may be changed as it runs, and
 * `intercept` sees each request first.
 */
export async function startAdminApi(rows = []) {
  const api = { rows, rooms: {}, intercept: () => undefined }
  const http = await startHttp(async (request, response) => {
    const { path, query } = request
    const intercepted = await api.intercept(request, response)
    if (intercepted || response.headersSent) return intercepted
    if (path.endsWith('/v3/login')) return { body: { access_token: TOKEN } }
    if (request.headers.authorization !== `Bearer ${TOKEN}`) return matrixError(401, 'M_UNKNOWN_TOKEN', 'Invalid token')
    if (path.endsWith('/v3/logout')) return {}
    if (path.endsWith('/whoami')) return { body: { user_id: '@admin:home.test' } }
    if (path.endsWith('/destinations')) return page(api.rows, query, 'destinations')

    const [, name = '', action] = /\/destinations\/([^/]+)(\/.*)?$/.exec(path) ?? []
    const row = api.rows.find(({ destination }) => destination === decodeURIComponent(name))
    if (!row) return matrixError(404, 'M_NOT_FOUND', 'Not found')
    if (action === '/rooms') {
      const rooms = (api.rooms[row.destination] ?? []).map((at, n) => ({
        room_id: `!${n}:home.test`,
        stream_ordering: at,
      }))
      return page(rooms, query, 'rooms')
    }
    if (action !== '/reset_connection') return { body: row }
    if (!row.retry_last_ts) return matrixError(400, 'M_UNKNOWN', 'The retry timing does not need to be reset')
    Object.assign(row, { retry_last_ts: 0, retry_interval: 0, failure_ts: null })
    return {}
  })
  return Object.assign(api, http, { asked: (ending) => http.requests.filter(({ path }) => path.endsWith(ending)) })
}

/** Signs a context in. `pauses` gathers the times at which it was told that it would resume. */
export async function adminSessionAt(context, address, { token = TOKEN, pauses = [] } = {}) {
  const connection = await openConnection(context, 'own', (at) => pauses.push(at))
  context.onClose(() => connection.close())
  return signIn(context, connection, 'own', address, { kind: 'token', token })
}

/** Runs `fedlens destinations`, with a timeout that no loaded machine reaches. */
export function runDestinations(url, token, args, options) {
  const all = ['destinations', '--timeout', '60', ...args, '--homeserver', url]
  return runCli(all, { ...options, env: { FEDLENS_TOKEN: token, ...options?.env } })
}
