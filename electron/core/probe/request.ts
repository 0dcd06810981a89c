import { parseServerName } from '../../../shared/basics/server-name.ts'
import type { Response } from '../net/http.ts'
import { examineDestination } from './discovery/destination.ts'
import { askWellKnown } from './discovery/web-files.ts'
import { delegateOf } from './discovery/well-known.ts'
import { Inquiry } from './inquiry.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import type { Wording } from './transaction.ts'

/** Sends one request to wherever discovery leads; null where no response came. */
export async function requestFrom(network: MatrixNetwork, name: string, wording: Wording): Promise<Response | null> {
  const server = parseServerName(name)
  if (!server) return null
  const inquiry = new Inquiry(network, server, 'quick')
  const [wellKnown] = await askWellKnown(inquiry)
  const responses: Response[] = []
  await examineDestination(inquiry, delegateOf(wellKnown?.answer), async (_inquiry, { host }, _route, session) => {
    const answer = await session.request({ ...wording, host, timeoutMs: network.timeoutMs })
    if (answer.kind === 'response') responses.push(answer)
  })
  if (responses.length === 0) network.wellKnownCache.forget(server.host)
  return responses[0] ?? null
}
