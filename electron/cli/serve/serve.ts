import { randomBytes, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import { getRequestListener } from '@hono/node-server'
import type { Command } from 'commander'
import { Hono } from 'hono'
import { streamSSE } from 'hono/streaming'
import type { ApiEvent } from '../../../shared/api/index.ts'
import { DEFAULT_SETTINGS } from '../../../shared/app/settings.ts'
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { createApi, resultOf } from '../../api/index.ts'
import { offeredFiles } from '../../api/inputs.ts'
import type { Context } from '../../core/app/context.ts'
import { openNetwork } from '../../core/app/networks.ts'
import { rendererFile } from '../../core/app/renderer-files.ts'
import { print, printJson, printNotice } from '../output.ts'
import { untilInterrupted } from '../signals.ts'
import { withContext } from '../with-context.ts'
import { testerRoutes } from './tester-api.ts'

export interface ServeFlags {
  port?: number
  testerApi?: boolean
}

/** Serves the interface on loopback until Ctrl-C. */
export function serve(command: Command, flags: ServeFlags): Promise<void> {
  return withContext(
    command,
    async (context, { json }) => {
      // Report a wrong flag now, not at the first click. A wrong stored setting can be corrected on the Settings screen.
      openNetwork(context, { ...DEFAULT_SETTINGS, ...context.flags })
      const stopped = untilInterrupted()
      const address = await listen(context, flags)
      if (json) printJson(address, 0)
      else print(address.url)
      printNotice('Open that link in a browser. Press Ctrl-C to stop.')
      await stopped
    },
    { useStoredSettings: true },
  )
}

async function listen(
  context: Context,
  { port = 0, testerApi }: ServeFlags,
): Promise<{ url: string; port: number; token: string }> {
  const token = randomBytes(24).toString('base64url')
  const server = createServer()
  const boundPort = () => (server.address() as AddressInfo).port
  const publicRoutes = testerApi ? testerRoutes(context) : undefined
  const respond = getRequestListener(httpApp(context, { token, port: boundPort, publicRoutes }).fetch)
  server.on('request', (request, response) => void respond(request, response))

  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error: unknown) => {
    const reason = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : messageOf(error)
    throw new FedlensError('failed', `Cannot listen on port ${port}: ${reason}. Choose another with --port.`)
  })
  context.onClose(() => server.close().closeAllConnections())
  return { url: `http://127.0.0.1:${boundPort()}/?token=${token}`, port: boundPort(), token }
}

interface HttpAppOptions {
  token: string
  /** Known only once the server listens. */
  port: () => number
  /** Routes that need no token. */
  publicRoutes?: Hono
}

/** The API and the interface over HTTP. Any web page can send requests to loopback, so every request is checked. */
function httpApp(context: Context, { token, port, publicRoutes }: HttpAppOptions): Hono {
  const api = createApi(context)
  const app = new Hono()

  app.use(async (http, next) => {
    const host = http.req.header('host') ?? ''
    const origin = http.req.header('origin')
    // Host defeats DNS rebinding, and Origin a page of another site or port.
    if (![`127.0.0.1:${port()}`, `localhost:${port()}`].includes(host))
      return refuse(403, 'Fedlens answers only to its loopback address.')
    if (origin !== undefined && origin !== `http://${host}`) return refuse(403, 'Fedlens answers only its own pages.')
    return next()
  })

  if (publicRoutes) app.route('/', publicRoutes)

  app.use('/api/*', async (http, next) => {
    // An EventSource cannot set headers.
    const given =
      http.req.path === '/api/events'
        ? http.req.query('token')
        : /^Bearer (.+)$/.exec(http.req.header('authorization') ?? '')?.[1]
    return matches(given, token)
      ? next()
      : refuse(401, 'The token is missing or wrong. Open the link that "fedlens serve" printed.')
  })

  app.post('/api/commands/:name', async (http) => {
    const input = await http.req.json<unknown>().catch(() => undefined)
    return input === undefined
      ? refuse(400, 'The body is not JSON.')
      : http.json(await api(http.req.param('name'), input))
  })

  app.post('/api/files', async (http) => {
    const { body } = http.req.raw
    const content = body ? Readable.fromWeb(body as ReadableStream<Uint8Array>) : []
    return http.json(
      await resultOf(context, () =>
        context.use(offeredFiles).offerContent(http.req.query('name') ?? 'upload', content),
      ),
    )
  })

  app.get('/api/events', (http) =>
    streamSSE(http, async (stream) => {
      const send = (event: ApiEvent) => void stream.writeSSE({ data: JSON.stringify(event) })
      const unsubscribe = context.events.onAny(send)
      const heartbeat = setInterval(() => send({ name: 'app.heartbeat', payload: null }), SECOND_MS).unref()
      await stream.write(': connected\n\n')
      await new Promise<void>((resolve) => stream.onAbort(resolve))
      clearInterval(heartbeat)
      unsubscribe()
    }),
  )

  app.get('*', (http) => rendererFile(context, http.req.path))
  return app
}

function refuse(status: 400 | 401 | 403, message: string): Response {
  return Response.json(
    { ok: false, error: { code: status === 400 ? 'invalid-input' : 'refused', message } },
    { status },
  )
}

function matches(given: string | undefined, token: string): boolean {
  const [a, b] = [Buffer.from(given ?? ''), Buffer.from(token)]
  return a.length === b.length && timingSafeEqual(a, b)
}
