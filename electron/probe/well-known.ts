import { isUtf8 } from 'node:buffer'
import { parseServerName, type ServerName } from '../../shared/basics/server-name.ts'
import { excerpt } from '../../shared/basics/text.ts'
import { failure, type Failure } from '../net/failure.ts'
import type { Response } from '../net/http.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { fetchFollowingRedirects, type Fetched, type FetchOptions } from '../net/web.ts'
import { cacheLifetimeMs } from './well-known-cache.ts'

export const WELL_KNOWN_PROBLEMS = {
  'too-large': 'is over 50 KiB',
  'byte-order-mark': 'begins with a byte-order mark',
  'not-utf8': 'is not UTF-8',
  html: 'is a web page, not JSON',
  'broken-json': 'is not valid JSON',
  'client-file': "holds the client file's content",
  'no-server': 'has no "m.server"',
  url: 'has a URL or path in "m.server", which takes a host and port',
  'bad-name': 'has something in "m.server" that is not a server name',
} as const

export type WellKnownProblem = keyof typeof WELL_KNOWN_PROBLEMS

export type WellKnown =
  | { kind: 'delegated'; to: ServerName; lifetimeMs: number }
  /** No such file, or no web server: delegation is optional. */
  | { kind: 'absent'; detail: string }
  /** The web server is there, but answers with an error of its own. */
  | { kind: 'refused'; response: Response }
  | { kind: 'invalid'; problem: WellKnownProblem; excerpt: string }
  /** `hangs` ends discovery for Synapse, where anything else falls through to SRV. */
  | { kind: 'unreachable'; failure: Failure; hangs: boolean }
  | { kind: 'redirect-loop'; urls: string[] }

export const WELL_KNOWN_MAX_BYTES = 50 * 1024

export function wellKnownUrl(host: string): string {
  return `https://${host}/.well-known/matrix/server`
}

export async function fetchWellKnown(
  network: MatrixNetwork,
  host: string,
  routesTo?: FetchOptions['routesTo'],
): Promise<WellKnown> {
  // The grammar allows a few names that a URL does not, such as broken Punycode.
  if (!URL.canParse(wellKnownUrl(host))) return { kind: 'absent', detail: 'The name cannot be part of a URL.' }
  return readWellKnown(
    await fetchFollowingRedirects(network, wellKnownUrl(host), { maxBytes: WELL_KNOWN_MAX_BYTES, routesTo }),
  )
}

/** What Synapse makes of a fetch. It ignores the content type. */
export function readWellKnown(fetched: Fetched): WellKnown {
  switch (fetched.kind) {
    case 'redirect-loop':
      return { kind: 'redirect-loop', urls: fetched.urls }
    case 'failed': {
      const { cause, detail } = fetched
      if (cause === 'dns.not-found' || cause === 'connect.refused') return { kind: 'absent', detail }
      return { kind: 'unreachable', failure: failure(cause, detail), hangs: cause === 'connect.timeout' }
    }
    case 'no-response': {
      const silence = failure('well-known.unreachable', `The web server ${fetched.detail}.`)
      return { kind: 'unreachable', failure: silence, hangs: fetched.problem === 'timeout' }
    }
    case 'response':
      return readResponse(fetched)
  }
}

function readResponse(response: Response): WellKnown {
  const { status, headers, body } = response
  if (status === 429 || status >= 500 || headers['cf-mitigated']) return { kind: 'refused', response }
  if (status !== 200) return { kind: 'absent', detail: `The web server answered ${status}.` }
  // Caddy's way of saying 404 for a path that nothing handles.
  if (body.length === 0) return { kind: 'absent', detail: 'The web server answered with an empty page.' }
  const found = delegationIn(response)
  if (typeof found === 'string') return { kind: 'invalid', problem: found, excerpt: excerpt(body.toString()) }
  return { kind: 'delegated', to: found, lifetimeMs: cacheLifetimeMs(headers) }
}

function delegationIn({ body, json, truncated }: Response): ServerName | WellKnownProblem {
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
