import { isUtf8 } from 'node:buffer'
import { parseServerName, type ServerName } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import { parseHttpDate } from '../../backoff/stated-wait.ts'
import { failure, type ConnectionFailure } from '../../net/failure.ts'
import type { FetchResult } from '../../net/fetch.ts'
import type { HttpResponse } from '../../net/http.ts'
import type { ConnectRoute } from '../../net/routes.ts'
import { isCompressed, bodyTextOf } from '../responses.ts'

export const WELL_KNOWN_MAX_BYTES = 50 * 1024

export const WELL_KNOWN_PROBLEMS = {
  'too-large': 'is over 50 KiB',
  'byte-order-mark': 'begins with a byte-order mark',
  compressed: 'is sent compressed (such as gzip), which Synapse does not request and cannot read',
  'not-utf8': 'is not UTF-8',
  html: 'is a web page, not JSON',
  'broken-json': 'is not valid JSON',
  'client-file': 'has the content of the client file',
  'no-server': 'has no "m.server"',
  url: 'has a URL or path in "m.server" instead of a host and port',
  'bad-name': 'has something in "m.server" that is not a server name',
} as const

export type WellKnownProblem = keyof typeof WELL_KNOWN_PROBLEMS

export type WellKnown =
  | { kind: 'delegated'; to: ServerName; lifetimeMs: number }
  /** No such file, or no web server: delegation is optional. */
  | { kind: 'absent'; detail: string }
  /** The web server is there, but answers with an error of its own. */
  | { kind: 'refused'; response: HttpResponse }
  | { kind: 'invalid'; problem: WellKnownProblem; excerpt: string }
  /** A homeserver goes on to SRV. But if the request `hangs`, a join has timed out by then. */
  | { kind: 'unreachable'; failure: ConnectionFailure; hangs: boolean }
  | { kind: 'redirect-loop'; urls: string[] }

export interface SeenWellKnown {
  /** Null if the name has no address. */
  address: string | null
  answer: WellKnown
  response: HttpResponse | null
  /** Where the last redirect led, if there was one. */
  redirectedTo: string | null
  /** Why there was no connection, at the address or where it redirected to. */
  failure?: ConnectionFailure
  /** Where no response came, which need not be the first of several addresses. */
  route?: ConnectRoute | null
  /** Set where the address takes no connection, so that a homeserver goes on to the next. */
  connectFailure: ConnectionFailure | null
}

export function wellKnownUrl(host: string): string {
  return `https://${host}/.well-known/matrix/server`
}

export const delegateOf = (answer: WellKnown | undefined) => (answer?.kind === 'delegated' ? answer.to : null)

/** What Synapse makes of a fetch. It ignores the content type. */
export function readWellKnown(fetched: FetchResult): WellKnown {
  switch (fetched.kind) {
    case 'redirect-loop':
      return { kind: 'redirect-loop', urls: fetched.urls }
    case 'failed': {
      const { cause, detail } = fetched
      if (cause === 'dns.not-found' || cause === 'connect.refused') return { kind: 'absent', detail }
      return { kind: 'unreachable', failure: failure(cause, detail), hangs: cause === 'connect.timeout' }
    }
    case 'no-response': {
      const noResponse = failure('well-known.unreachable', `The web server ${fetched.detail}.`)
      return { kind: 'unreachable', failure: noResponse, hangs: fetched.problem === 'timeout' }
    }
    case 'response':
      return readResponse(fetched)
  }
}

function readResponse(response: HttpResponse): WellKnown {
  const { status, headers, body } = response
  if (status === 429 || status >= 500 || headers['cf-mitigated']) return { kind: 'refused', response }
  if (status !== 200) return { kind: 'absent', detail: `The web server answered ${status}.` }
  // Caddy's way of saying 404 for a path that nothing handles.
  if (body.length === 0) return { kind: 'absent', detail: 'The web server answered with an empty page.' }
  const found = delegationIn(response)
  if (typeof found === 'string') return { kind: 'invalid', problem: found, excerpt: excerpt(bodyTextOf(response)) }
  return { kind: 'delegated', to: found, lifetimeMs: cacheLifetimeMs(headers) }
}

function delegationIn(response: HttpResponse): ServerName | WellKnownProblem {
  const { body, json, truncated } = response
  if (isCompressed(response)) return 'compressed'
  if (body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf) return 'byte-order-mark'
  if (json === undefined && body.subarray(0, 200).toString().trimStart().startsWith('<')) return 'html'
  if (truncated) return 'too-large'
  if (!isUtf8(body)) return 'not-utf8'
  if (json === undefined) return 'broken-json'
  if (typeof json !== 'object' || json === null) return 'no-server'
  if (!('m.server' in json)) return 'm.homeserver' in json ? 'client-file' : 'no-server'

  const value = json['m.server']
  if (typeof value !== 'string') return 'bad-name'
  return parseServerName(value) ?? (value.includes('/') ? 'url' : 'bad-name')
}

/** An answer in a few words. */
export function describeWellKnown(answer: WellKnown): string {
  switch (answer.kind) {
    case 'delegated':
      return answer.to.name
    case 'absent':
      return answer.detail
    case 'invalid':
      return `The .well-known file ${WELL_KNOWN_PROBLEMS[answer.problem]}: ${answer.excerpt}`
    case 'redirect-loop':
      return `The redirects of .well-known never end. The last one leads to ${answer.urls.at(-1) ?? ''}.`
    case 'refused':
      return `The web server answered ${answer.response.status} for .well-known.`
    case 'unreachable':
      return `Cannot read .well-known. ${answer.failure.detail}`
  }
}

/** How long Synapse keeps a valid file. */
export function cacheLifetimeMs(headers: HttpResponse['headers']): number {
  return Math.min(48 * HOUR_MS, Math.max(5 * MINUTE_MS, statedLifetimeMs(headers) ?? DAY_MS))
}

/** The lifetime that the headers state, read as Synapse reads them: `no-cache` states none. */
function statedLifetimeMs({ 'cache-control': control = '', expires, date }: HttpResponse['headers']): number | null {
  if (/(^|,)\s*no-store\s*(,|$)/i.test(control)) return 0
  const seconds = /(?:^|,)\s*max-age\s*=\s*([+-]?\d+)\s*(?:,|$)/i.exec(control)?.[1]
  if (seconds !== undefined) return Number(seconds) * SECOND_MS
  if (expires === undefined) return null
  return (parseHttpDate(expires) ?? 0) - (parseHttpDate(date) ?? Date.now())
}

/** How long Synapse remembers that there is no usable file. */
const ABSENCE_LIFETIME_MS = HOUR_MS
const MAX_ENTRIES = 20_000

/** Results by host name. When the cache is full, the oldest is dropped. */
export class WellKnownCache {
  readonly #entries = new Map<string, { seen: SeenWellKnown; expiresAt: number }>()

  get(host: string, now: number): SeenWellKnown | null {
    const entry = this.#entries.get(host)
    return entry && now < entry.expiresAt ? entry.seen : null
  }

  /** Only a valid file or its absence is cached. After a fault, the file is fetched again. */
  keep(host: string, seen: SeenWellKnown, now: number): void {
    const { answer } = seen
    this.forget(host)
    if (answer.kind !== 'delegated' && answer.kind !== 'absent') return
    const [oldest] = this.#entries.size >= MAX_ENTRIES ? this.#entries.keys() : []
    if (oldest !== undefined) this.#entries.delete(oldest)
    this.#entries.set(host, {
      seen: { ...seen, response: null },
      expiresAt: now + (answer.kind === 'delegated' ? answer.lifetimeMs : ABSENCE_LIFETIME_MS),
    })
  }

  forget(host: string): void {
    this.#entries.delete(host)
  }
}
