import type { Via } from '../../shared/history/attempt.ts'
import type { ServerName } from '../../shared/basics/server-name.ts'
import { formatHostPort, type HostPort } from '../net/connect-to.ts'
import { failure, type Failure } from '../net/failure.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { findSrv } from './srv.ts'
import type { Trace } from './trace.ts'
import type { FetchOptions } from '../net/web.ts'
import { fetchWellKnown, WELL_KNOWN_PROBLEMS, type WellKnown } from './well-known.ts'

export const DEFAULT_PORT = 8448

/** Where a server's federation traffic goes. */
export interface Resolved {
  kind: 'resolved'
  /** In the order to try them. */
  targets: HostPort[]
  /** The `Host` header. */
  host: string
  tlsName: string
  via: Via
}

/** The specification's "Resolving server names", step 3: only a bare DNS name has a `.well-known`. */
export async function consultWellKnown(
  network: MatrixNetwork,
  server: ServerName,
  trace: Trace,
  routesTo: FetchOptions['routesTo'],
): Promise<WellKnown | null> {
  if (server.isIp || server.port !== null) return null
  const end = trace.begin('well-known')
  const cached = network.wellKnownCache.get(server.host, network.now())
  const answer = cached ?? (await fetchWellKnown(network, server.host, routesTo))
  if (!cached) network.wellKnownCache.keep(server.host, answer, network.now())

  const note = cached ? ' (cached)' : ''
  if (answer.kind === 'delegated') end('ok', `Delegates to ${answer.to.name}${note}`)
  else if (answer.kind === 'absent') end('absent', answer.detail + note)
  else end('failed', wellKnownFailure(answer).detail)
  return answer
}

/** A broken `.well-known` as the cause of a failure. */
export function wellKnownFailure(answer: Exclude<WellKnown, { kind: 'delegated' | 'absent' }>): Failure {
  switch (answer.kind) {
    case 'invalid':
      return failure(
        'well-known.invalid',
        `The .well-known file ${WELL_KNOWN_PROBLEMS[answer.problem]}: ${answer.excerpt}`,
      )
    case 'redirect-loop':
      return failure(
        'well-known.redirect-loop',
        `The redirects of .well-known never end, coming to ${answer.urls.at(-1) ?? ''}.`,
      )
    case 'refused':
      return failure('well-known.unreachable', `The web server answered ${answer.response.status} for .well-known.`)
    case 'unreachable': {
      const { cause, detail } = answer.failure
      const isAboutTheWebServer = cause.startsWith('tls.') || cause.startsWith('connect.')
      return failure(isAboutTheWebServer ? 'well-known.unreachable' : cause, `Cannot read .well-known. ${detail}`)
    }
  }
}

/** The remaining steps, which are the same for the server's own name (1, 2, 4 to 6) and a delegated one (3.1 to 3.5). */
export async function resolveName(
  network: MatrixNetwork,
  name: ServerName,
  isDelegated: boolean,
  trace: Trace,
): Promise<Resolved | Failure> {
  const resolved = (via: 'ip-literal' | 'explicit-port' | 'srv' | 'default-port', targets: HostPort[]): Resolved => ({
    kind: 'resolved',
    targets,
    host: name.name,
    // Also behind SRV: DNS is not trusted to say whose certificate will do.
    tlsName: name.host,
    via: isDelegated ? `well-known-${via}` : via,
  })
  const itself = [{ host: name.host, port: name.port ?? DEFAULT_PORT }]
  if (name.isIp) return resolved('ip-literal', itself)
  if (name.port !== null) return resolved('explicit-port', itself)

  const end = trace.begin('srv')
  const srv = await findSrv(network.dns, name.host, network.random)
  switch (srv.kind) {
    case 'failed':
      end('failed', srv.detail)
      return srv
    case 'none':
      end('absent', 'No SRV record')
      return resolved('default-port', itself)
    case 'found':
      end('ok', `${srv.name} points to ${srv.targets.slice(0, 4).map(formatHostPort).join(', ')}`)
      return resolved('srv', srv.targets)
  }
}
