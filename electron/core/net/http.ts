import type { Socket } from 'node:net'
import type { Client as UndiciClient, Dispatcher } from 'undici'
import Client from 'undici/lib/dispatcher/client.js'
import { VERSION } from '../../../shared/app/version.ts'
import { codeOf, messageOf } from '../../../shared/basics/errors.ts'
import { excerpt, formatCount } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import type { ParsedResponse } from '../backoff/stated-wait.ts'
import type { ConnectionFailure } from './failure.ts'
import { demandsClientCertificate } from './socket-failures.ts'

export interface HttpRequest {
  method: 'GET' | 'PUT' | 'POST'
  /** Sent byte for byte. */
  path: string
  /** The `Host` header. */
  host: string
  headers?: Record<string, string>
  /** JSON text. */
  body?: string
  /** For the whole exchange, so that a dripping body ends too. */
  timeoutMs: number
  maxBytes?: number
  /** Called when the request gets its connection. */
  onStart?: () => void
  /** Called when the headers arrive, even if the body never does. */
  onHead?: (head: Pick<ParsedResponse, 'status' | 'headers'>) => void
}

export interface HttpResponse extends ParsedResponse {
  kind: 'response'
  body: Buffer
  /** The body went past `maxBytes`, and only its start is here. */
  truncated: boolean
}

/** `closed` is a connection that ended before any response, so the request may be repeated on a new one. */
export interface NoResponse {
  kind: 'no-response'
  problem: 'timeout' | 'closed' | 'malformed' | 'client-certificate'
  detail: string
}

/** An error of undici's or of its connector. `hasHead` is whether the response had begun. */
interface DispatchError {
  kind: 'error'
  error: Error
  hasHead: boolean
}

export type HttpResult = HttpResponse | NoResponse | ConnectionFailure

export const USER_AGENT = `Fedlens/${VERSION}`
const MAX_BODY_BYTES = 256 * 1024
const MAX_HEADER_BYTES = 64 * 1024

/** Each request has one deadline of its own, in place of undici's two. */
export const DISPATCHER_OPTIONS = { headersTimeout: 0, bodyTimeout: 0, maxHeaderSize: MAX_HEADER_BYTES }

/** Passed to undici when a socket closes. Otherwise it creates an error with a stack trace for each socket. */
export const CLOSED = Object.assign(new Error('closed'), { code: 'ENOTCONN' })

export function parseJson(body: Buffer): unknown {
  // Most error pages are HTML, and throwing a SyntaxError is slow.
  if (body.length === 0 || body[0] === 0x3c) return undefined
  try {
    return JSON.parse(body.toString())
  } catch {
    return undefined
  }
}

export function noResponse(error: Error, hasStarted: boolean): NoResponse {
  const code = codeOf(error)
  if (demandsClientCertificate(error)) {
    return {
      kind: 'no-response',
      problem: 'client-certificate',
      detail: 'demands a client certificate, which homeservers do not send',
    }
  }
  if (!hasStarted && ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE', 'ENOTCONN'].includes(code)) {
    return { kind: 'no-response', problem: 'closed', detail: 'closed the connection without an answer' }
  }
  const detail =
    code === 'UND_ERR_HEADERS_OVERFLOW'
      ? `sent over ${formatCount(MAX_HEADER_BYTES)} bytes of headers`
      : `sent a broken response (${excerpt(messageOf(error), 100)})`
  return { kind: 'no-response', problem: 'malformed', detail }
}

/** Sends one request through undici. Its time runs from when it has a connection. */
export function dispatch(
  dispatcher: Dispatcher,
  origin: string,
  { method, path, host, headers, body, timeoutMs, maxBytes = MAX_BODY_BYTES, onStart, onHead }: HttpRequest,
): Promise<HttpResponse | NoResponse | DispatchError> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = []
    const head = { status: 0, headers: Object.create(null) as Record<string, string> }
    let size = 0
    let deadline: NodeJS.Timeout | undefined

    const settle = (result: HttpResponse | NoResponse | DispatchError) => {
      clearTimeout(deadline)
      resolve(result)
    }
    const respond = (truncated: boolean) => {
      const received = Buffer.concat(chunks, Math.min(size, maxBytes))
      settle({
        kind: 'response',
        ...head,
        body: received,
        truncated,
        json: truncated ? undefined : parseJson(received),
      })
    }
    const sent = { host, 'user-agent': USER_AGENT, ...(body && { 'content-type': 'application/json' }), ...headers }
    dispatcher.dispatch(
      { origin, method, path, body, headers: sent },
      {
        onRequestStart(controller) {
          onStart?.()
          deadline ??= setTimeout(() => {
            const detail = `did not ${head.status ? 'finish its answer' : 'answer'} in ${formatDuration(timeoutMs)}`
            settle({ kind: 'no-response', problem: 'timeout', detail })
            controller.abort(CLOSED)
          }, timeoutMs)
        },
        onResponseStart(_controller, status, received) {
          if (status < 200) return
          head.status = status
          for (const [name, value] of Object.entries(received)) {
            // RFC 9110 §5.3: only a list may be sent in several lines. For any other field, the first line counts.
            head.headers[name] = Array.isArray(value)
              ? name === 'cache-control'
                ? value.join(', ')
                : (value[0] ?? '')
              : (value ?? '')
          }
          onHead?.(head)
        },
        onResponseData(controller, chunk) {
          chunks.push(chunk)
          size += chunk.length
          if (size <= maxBytes) return
          respond(true)
          controller.abort(new Error('too large'))
        },
        onResponseEnd: () => respond(false),
        onResponseError: (_controller, error) => settle({ kind: 'error', error, hasHead: head.status > 0 }),
      },
    )
  })
}

/** HTTP/1.1 over one socket that `connect` opened. Nothing is decompressed and no redirect is followed. */
export class HttpConnection {
  readonly #socket: Socket
  readonly #client: UndiciClient
  /** undici reports only that the socket closed, which hides a TLS alert that came first. */
  #tlsError: Error | undefined

  constructor(socket: Socket) {
    let isTaken = false
    this.#socket = socket.on('error', (error) => {
      if (codeOf(error).startsWith('ERR_SSL_')) this.#tlsError = error
    })
    this.#client = new Client('http://connected', {
      ...DISPATCHER_OPTIONS,
      connect(_options, done) {
        queueMicrotask(() => {
          if (isTaken || socket.destroyed) done(CLOSED, null)
          else done(null, socket)
          isTaken = true
        })
      },
    })
  }

  async request(request: HttpRequest): Promise<HttpResponse | NoResponse> {
    const result = await dispatch(this.#client, 'http://connected', request)
    return result.kind === 'error' ? noResponse(this.#tlsError ?? result.error, result.hasHead) : result
  }

  close(): void {
    this.#socket.destroy(CLOSED)
  }
}
