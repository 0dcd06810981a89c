import { parseServerName } from '../../../shared/basics/server-name.ts'
import type { HttpResponse } from '../net/http.ts'
import { probeDestination } from './discovery/destination.ts'
import { fetchWellKnown } from './discovery/web-files.ts'
import { delegateOf } from './discovery/well-known.ts'
import type { FederationRequest } from './federation-request.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { ProbeRun } from './probe-run.ts'

/** Sends one request to wherever discovery leads; null where no response came. */
export async function sendFederationRequest(
  network: MatrixNetwork,
  name: string,
  request: FederationRequest,
): Promise<HttpResponse | null> {
  const server = parseServerName(name)
  if (!server) return null
  const run = new ProbeRun(network, server, 'quick')
  const [wellKnown] = await fetchWellKnown(run)
  const responses: HttpResponse[] = []
  await probeDestination(run, delegateOf(wellKnown?.answer), async (_run, { host }, _route, session) => {
    const answer = await session.request({ ...request, host, timeoutMs: network.timeoutMs })
    if (answer.kind === 'response') responses.push(answer)
  })
  if (responses.length === 0) network.wellKnownCache.forget(server.host)
  return responses[0] ?? null
}
