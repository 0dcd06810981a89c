import { STATUS_CODES, type IncomingHttpHeaders } from 'node:http'
import type { Readable } from 'node:stream'
import type { Code } from '../../../../shared/findings/codes.ts'
import type { Software } from '../../../../shared/history/attempt.ts'

/**
 * How a server is found, by the cases of the specification. A name with a port, or an IP literal, needs none.
 * The one IPv4 literal that the lab serves is `LAB_IP`, at any port.
 */
export type LabDiscovery =
  | 'default-port'
  | 'srv'
  | 'legacy-srv'
  | 'well-known-explicit-port'
  | 'well-known-default-port'
  | 'well-known-srv'
  | 'well-known-legacy-srv'
  | 'well-known-ip-literal'

/** A fault is named for the finding code that it should get, with `/variant` where there are several ways to earn it. */
export const FAULTS = [
  'dns.not-found',
  'dns.failure',
  'dns.failure/silent',
  'srv.lookup-failed',
  'srv.target-is-alias',
  'srv.unavailable',
  'srv.ignored',
  'well-known.invalid',
  'well-known.invalid/no-key',
  'well-known.invalid/client-file',
  'well-known.invalid/broken-json',
  'well-known.invalid/byte-order-mark',
  'well-known.invalid/html',
  'well-known.invalid/too-large',
  'well-known.invalid/gzip',
  'well-known.unreachable',
  'well-known.unreachable/filtered',
  'well-known.unreachable/certificate',
  'well-known.redirect-loop',
  'well-known.inconsistent',
  'delegation.missing',
  'delegation.missing/base-url',
  'connect.refused',
  'connect.timeout',
  'connect.partial',
  'tls.not-tls',
  'tls.expired',
  'tls.not-yet-valid',
  'tls.expiring-soon',
  'tls.wrong-name',
  'tls.self-signed',
  'tls.untrusted',
  'tls.incomplete-chain',
  'tls.handshake',
  'http.not-matrix',
  'http.client-only',
  'http.client-only/openid',
  'http.route-missing',
  'http.route-missing/joins',
  'http.blocks-agent',
  'http.blocks-agent/go',
  'http.bad-gateway',
  'http.challenge',
  'http.challenge/login',
  'http.rate-limited',
  'http.rate-limited/body-only',
  'http.rate-limited/unavailable',
  'http.slow',
  'proxy.rewrites-path',
  'proxy.rewrites-path/query',
  'proxy.rejects-escapes',
  'proxy.strips-authorization',
  'proxy.blocks-put',
  'proxy.body-limit',
  'proxy.body-limit/inner',
  'proxy.filters-content',
  'keys.wrong-server-name',
  'keys.bad-signature',
  'keys.expired',
  'keys.content-type',
  'keys.changed',
  'clock.skew',
  'send.rejected-signature',
  'send.cannot-fetch-our-keys',
  'send.forbidden',
  'federation.allow-list',
] as const satisfies readonly (Code | `${Code}/${string}`)[]

export type LabFault = (typeof FAULTS)[number]

export const codeOfFault = (fault: LabFault) => fault.replace(/\/.*/, '') as Code

interface ReceivedTransaction {
  origin: string
  txnId: string
  body: unknown
}

type OptionalReply = LabReply | undefined | Promise<LabReply | undefined>

export interface LabServer {
  name: string
  /** By default, the simplest one that can have the fault. */
  discovery?: LabDiscovery
  /** How many redirects lead to its `.well-known` file. */
  redirects?: number
  /** False closes port 443 of a name that does not delegate by `.well-known`. */
  website?: boolean
  /** Publishes AAAA records too. */
  ipv6?: boolean
  /** Before each HTTP response. */
  delayMs?: number
  software?: Software
  /** The `Server` header of the proxy in front; nginx by default. */
  proxy?: string
  fault?: LabFault
  /** A good certificate with an unusual lifetime. */
  certificate?: 'six-day'
  /** The wait that `http.rate-limited` states; a minute by default. */
  retryAfterMs?: number
  /** Sent as `X-Weave-Backoff` with every answer to `/send`. */
  weaveBackoffMs?: number
  /** Gets each accepted transaction. A reply replaces the usual 200. */
  onTransaction?: (transaction: ReceivedTransaction) => OptionalReply
  /** The room of an event that it has, or null. */
  roomOf?: (eventId: string) => string | null
  /** Sees each request first, for behaviour that no fault covers. No reply lets it through. */
  intercept?: (request: LabRequest) => OptionalReply
}

export interface LabRequest {
  method: string
  /** Byte for byte, with the query. */
  path: string
  headers: IncomingHttpHeaders
  body: string
}

/** `hang` never answers. */
export type LabReply = 'hang' | { status: number; headers?: Record<string, string>; body?: string | Buffer | Readable }

export function json(status: number, value: unknown, headers: Record<string, string> = {}): LabReply {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(value) }
}

export const matrixError = (status: number, errcode: string, error: string) => json(status, { errcode, error })

/** A web server's own page. */
export function page(status: number, title = `${status} ${STATUS_CODES[status] ?? ''}`, headers = {}): LabReply {
  const body = `<!doctype html>\n<html><head><title>${title}</title></head><body><h1>${title}</h1></body></html>\n`
  return { status, headers: { 'content-type': 'text/html', ...headers }, body }
}

export const redirect = (status: number, location: string) => page(status, undefined, { location })
