import { timingSafeEqual } from 'node:crypto'
import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import { Hono } from 'hono'
import { streamSSE } from 'hono/streaming'
import { createApi, resultOf } from '../../api/index.ts'
import { offeredFiles } from '../../api/offered-files.ts'
import type { Context } from '../../core/app/context.ts'
import { rendererFile } from '../../core/app/renderer-files.ts'

export interface ServeOptions {
  token: string
  /** Known only once the server listens. */
  port: () => number
  /** Routes that need no token. */
  open?: Hono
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

/** The API and the interface over HTTP. Any web page can send requests to loopback, so each one has to prove itself. */
export function httpApp(context: Context, { token, port, open }: ServeOptions): Hono {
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

  if (open) app.route('/', open)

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
      const unsubscribe = context.events.onAny((event) => void stream.writeSSE({ data: JSON.stringify(event) }))
      await stream.write(': connected\n\n')
      await new Promise<void>((resolve) => stream.onAbort(resolve))
      unsubscribe()
    }),
  )

  app.get('*', (http) => rendererFile(context, http.req.path))
  return app
}
