import type { Endpoint } from '../../shared/history/attempt.ts'
import type { ServerName } from '../../shared/basics/server-name.ts'
import { connect, type Validity } from '../net/connect.ts'
import type { HostPort } from '../net/connect-to.ts'
import { consultWellKnown, resolveName, wellKnownFailure, type Resolved } from './discovery.ts'
import type { Lookup } from '../net/dns.ts'
import { failure, isLocal, type Failure } from '../net/failure.ts'
import type { Response } from '../net/http.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { findRoutes, type Routes } from '../net/routes.ts'
import { Session } from '../net/session.ts'
import { placeOf } from '../net/socket-failures.ts'
import { Trace } from './trace.ts'
import type { WellKnown } from './well-known.ts'

export interface Reached {
  kind: 'reached'
  /** The caller closes it. */
  session: Session
  endpoint: Endpoint
  validity: Validity | null
}

/** `response` is the web server's own refusal of `.well-known`, where that is the best explanation. */
export type Unreached = Failure & { endpoint: Endpoint | null; response?: Response }

const MAX_TARGETS = 6
/** After a hanging `.well-known` the outcome is settled. This is only to tell a dead host from a filtered port 443. */
const SECOND_LOOK_MS = 2000

/** Finds a server as another homeserver would, and opens a verified connection to it. */
export async function reach(
  network: MatrixNetwork,
  server: ServerName,
  trace = new Trace(network.now),
): Promise<Reached | Unreached> {
  const routesTo = rememberingRoutes(network)
  const wellKnown = await consultWellKnown(network, server, trace, routesTo)
  const trouble = wellKnown?.kind === 'unreachable' ? wellKnown : null
  if (trouble && isLocal(trouble.failure.cause) && trouble.failure.cause !== 'local.no-ipv6')
    return { ...trouble.failure, endpoint: null }

  const delegated = wellKnown?.kind === 'delegated' ? wellKnown.to : null
  const resolved = await resolveName(network, delegated ?? server, delegated !== null, trace)
  const timeoutMs = trouble?.hangs ? Math.min(SECOND_LOOK_MS, network.timeoutMs) : network.timeoutMs
  const result =
    resolved.kind === 'failed'
      ? { ...resolved, endpoint: null }
      : await tryTargets(network, resolved, trace, routesTo, timeoutMs)

  if (result.kind === 'failed') return rootCause(result, wellKnown)
  if (!trouble?.hangs) return result
  result.session.close()
  const detail = `${wellKnownFailure(trouble).detail} A joining Synapse gives up there, though ${result.endpoint.host} takes connections.`
  return { ...failure('well-known.unreachable', detail), endpoint: result.endpoint }
}

/** The name's addresses serve both its `.well-known` and its federation port. */
function rememberingRoutes(network: MatrixNetwork): (place: HostPort) => Promise<Routes> {
  const lookups = new Map<string, Promise<Lookup<string>>>()
  return (place) =>
    findRoutes(network, place, (host) => {
      const lookup = lookups.get(host) ?? network.dns.addresses(host)
      lookups.set(host, lookup)
      return lookup
    })
}

/** Like Synapse, goes on to the next target when one is dead, but not when one answers with bad TLS. */
async function tryTargets(
  network: MatrixNetwork,
  { targets, host, tlsName, via }: Resolved,
  trace: Trace,
  routesTo: (place: HostPort) => Promise<Routes>,
  timeoutMs: number,
): Promise<Reached | Unreached> {
  const failures: Unreached[] = []
  for (const target of targets.slice(0, MAX_TARGETS)) {
    const endLookup = trace.begin('addresses')
    const found = await routesTo(target)
    if (found.kind === 'failed') {
      endLookup('failed', found.detail)
      failures.push({ ...found, endpoint: null })
      continue
    }
    endLookup('ok', found.routes.map((route) => route.address).join(', '))

    const endConnect = trace.begin('connect')
    const connection = await connect(network, found.routes, { tlsName, timeoutMs })
    const { route, connectedAt } = connection
    if (route && connectedAt !== null) endConnect('ok', placeOf(route), connectedAt)
    const end = connectedAt === null ? endConnect : trace.begin('tls', connectedAt)
    if (connection.kind === 'connected') {
      end('ok', `Valid certificate for ${tlsName}`)
      const endpoint = { address: connection.route.address, port: target.port, host, tlsName, via }
      return {
        kind: 'reached',
        session: new Session(network, connection, { tlsName }),
        endpoint,
        validity: connection.validity,
      }
    }

    end('failed', connection.detail)
    const endpoint = route && { address: route.address, port: target.port, host, tlsName, via }
    const unreached = { ...failure(connection.cause, connection.detail), endpoint }
    if (connection.cause.startsWith('tls.')) return unreached
    failures.push(unreached)
  }
  // A target that we could not try may be the one that works.
  return failures.reduce((telling, next) => (isLocal(next.cause) ? next : telling))
}

/** Where the fallback leads nowhere, a broken `.well-known` was probably meant to lead elsewhere. */
function rootCause(fallback: Unreached, wellKnown: WellKnown | null): Unreached {
  if (!wellKnown || wellKnown.kind === 'delegated' || wellKnown.kind === 'absent') return fallback
  const broken = { ...wellKnownFailure(wellKnown), endpoint: fallback.endpoint }
  if (wellKnown.kind === 'unreachable') {
    const { cause, detail } = wellKnown.failure
    if (isLocal(fallback.cause)) return fallback
    // The same fault on both ports belongs to the host, not to its .well-known.
    if (cause === fallback.cause) return wellKnown.hangs ? { ...fallback, detail } : fallback
    if (wellKnown.hangs || cause === 'dns.failure' || isLocal(cause)) return broken
  }
  const leadsNowhere = fallback.cause.startsWith('connect.') && !fallback.endpoint?.via.endsWith('srv')
  if (!leadsNowhere) return fallback
  return wellKnown.kind === 'refused' ? { ...broken, response: wellKnown.response } : broken
}
