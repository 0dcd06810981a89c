import { excerpt } from '../../../shared/basics/text.ts'
import type { HostPort } from './connect-to.ts'
import { connect } from './connect.ts'
import type { ConnectionFailure } from './failure.ts'
import type { NoResponse, HttpResponse } from './http.ts'
import type { Network } from './network.ts'
import { findRoutes, type ConnectRoute, type RouteLookup } from './routes.ts'
import { HttpSession } from './session.ts'

export interface FetchOptions {
  maxBytes: number
  headers?: Record<string, string>
  /** Replaces the lookup of routes: to share one with later steps, or to pin an address. */
  routesTo?: (hostPort: HostPort) => Promise<RouteLookup>
  /** Is offered the session of the last response. If it returns true, it must close that session itself. */
  keep?: (response: HttpResponse, session: HttpSession) => boolean
}

/** `urls` lists every requested URL, in order. `route` is set if the last request got no response. */
export type FetchResult = { urls: string[]; route?: ConnectRoute | null } & (
  HttpResponse | NoResponse | ConnectionFailure | { kind: 'redirect-loop' }
)

const REDIRECTS = [301, 302, 303, 307, 308]
/** Twisted's limit, and so Synapse's. */
const MAX_REDIRECTS = 20

/** A GET that follows redirects as Synapse does for `.well-known`, on one connection while the origin stays the same. */
export async function fetchFollowingRedirects(
  network: Network,
  address: string,
  options: FetchOptions,
): Promise<FetchResult> {
  const urls: string[] = []
  // A chain of slow redirects shares the time of two steps.
  const endsAt = performance.now() + 2 * network.timeoutMs
  const remainingMs = () => Math.max(1, Math.min(network.timeoutMs, Math.round(endsAt - performance.now())))
  let url = new URL(address)
  let session: HttpSession | null = null

  try {
    while (urls.length <= MAX_REDIRECTS && !urls.includes(url.href)) {
      urls.push(url.href)
      const opened: HttpSession | ConnectionFailure =
        session ?? (await openSession(network, url, options.routesTo, remainingMs()))
      if (!(opened instanceof HttpSession)) return { ...opened, urls }
      session = opened

      const path = url.pathname + url.search
      const result = await opened.request({
        method: 'GET',
        path,
        host: url.host,
        headers: options.headers,
        timeoutMs: remainingMs(),
        maxBytes: options.maxBytes,
      })
      if (result.kind !== 'response') return { ...result, urls, route: opened.connection.route }
      const next = redirectTarget(result, url)
      if (!next && options.keep?.(result, opened)) session = null
      if (!next) return { ...result, urls }
      if (next.origin !== url.origin) {
        opened.close()
        session = null
      }
      url = next
    }
    return { kind: 'redirect-loop', urls: [...urls, excerpt(url.href)] }
  } finally {
    session?.close()
  }
}

function redirectTarget(response: HttpResponse, from: URL): URL | null {
  const { location } = response.headers
  if (!REDIRECTS.includes(response.status) || location === undefined || !URL.canParse(location, from.href)) return null
  const url = new URL(location, from)
  return url.protocol === 'https:' || url.protocol === 'http:' ? url : null
}

export async function openSession(
  network: Network,
  url: URL,
  routesTo: FetchOptions['routesTo'],
  timeoutMs = network.timeoutMs,
): Promise<HttpSession | ConnectionFailure> {
  const isSecure = url.protocol === 'https:'
  const hostPort = hostPortOf(url)
  const found = await (routesTo?.(hostPort) ?? findRoutes(network, hostPort))
  if (found.kind === 'failed') return found
  // A homeserver that fetches `.well-known` from a silent plain listener hangs, and that is what has to be reported.
  const options = { tlsName: isSecure ? hostPort.host : null, needsAltName: true, timeoutMs, skipsPlainTest: true }
  const connection = await connect(network, found.routes, options)
  return connection.kind === 'failed' ? connection : new HttpSession(network, connection, options)
}

export function hostPortOf(url: URL): HostPort {
  const usualPort = url.protocol === 'https:' ? 443 : 80
  return { host: url.hostname.replace(/^\[|\]$|\.$/g, ''), port: Number(url.port) || usualPort }
}
