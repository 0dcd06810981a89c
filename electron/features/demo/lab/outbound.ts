import { parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { jsonString } from '../../../core/probe/responses.ts'
import { sendFederationRequest } from '../../../core/probe/send-federation-request.ts'
import { json, type LabServer } from './server.ts'

const NO_ADDRESS = 'DNSLookupError: DNS lookup failed: no results for hostname lookup.'
const NO_ROUTE = 'NoRouteError: No route to host: 113: No route to host.'
const REFUSED = 'ConnectionRefusedError: Connection was refused by other side: 111: Connection refused.'
const UNTRUSTED = "ResponseNeverReceived: [Error: [('SSL routines', '', 'certificate verify failed')]]"

/**
 * What can break a homeserver's outbound requests, with Synapse's error for a request to a name and to an IP address.
 */
const OUTBOUND_FAULTS = {
  dns: { name: NO_ADDRESS, address: UNTRUSTED },
  route: { name: NO_ROUTE, address: NO_ROUTE },
  roots: { name: UNTRUSTED, address: UNTRUSTED },
  blacklist: { name: NO_ADDRESS, address: NO_ADDRESS },
  'hosts-file': { name: REFUSED, address: UNTRUSTED },
}
export type LabOutboundFault = keyof typeof OUTBOUND_FAULTS

type LabQueryResult = { kind: 'answered'; status: number; json: unknown } | { kind: 'failed'; reason: string }

/** A homeserver's signed query to another. */
export type SendQuery = (destination: string, query?: string) => Promise<LabQueryResult>

const failed = (error: string): LabQueryResult => ({ kind: 'failed', reason: `Failed to send request: ${error}` })

/** Without an outbound fault, the request is really sent. Lab servers accept any signature. */
export function querySender(network: MatrixNetwork, origin: string, outboundFault?: LabOutboundFault): SendQuery {
  return async (destination, query = 'profile') => {
    const isName = parseServerName(destination)?.isIp === false
    if (outboundFault) return failed(OUTBOUND_FAULTS[outboundFault][isName ? 'name' : 'address'])
    if (!isName) return failed(UNTRUSTED)
    const authorization = `X-Matrix origin="${origin}",destination="${destination}",key="ed25519:a_lab",sig="lab"`
    const path = `/_matrix/federation/v1/query/${query}`
    const response = await sendFederationRequest(network, destination, {
      method: 'GET',
      path,
      headers: { authorization },
    })
    if (!response) return failed(REFUSED)
    const { status } = response
    const isUsable = status < 500 && status !== 429 && (status >= 300 || response.json !== undefined)
    return isUsable ? { kind: 'answered', status, json: response.json } : failed(`HttpResponseException: ${status}`)
  }
}

const refusal = (status: number, errcode: string, error: string) => ({ status, body: { errcode, error } })

/** What Synapse tells a client that asks for a remote user's profile, or for a remote alias. */
export async function answerRemoteLookup(sendQuery: SendQuery, id: string): Promise<{ status: number; body: object }> {
  const isAlias = id.startsWith('#')
  const result = await sendQuery(serverIn(id), isAlias ? `directory?room_alias=${encodeURIComponent(id)}` : undefined)
  if (isAlias && result.kind === 'answered' && result.status === 200)
    return { status: 200, body: result.json as object }
  if (result.kind === 'failed' || (isAlias && result.status !== 404))
    return refusal(502, 'M_UNKNOWN', `Failed to fetch ${isAlias ? 'alias' : 'profile'}`)
  if (isAlias) return refusal(404, 'M_NOT_FOUND', `Room alias ${id} not found`)
  const { status, json: body } = result
  return refusal(status === 401 ? 400 : status, jsonString(body, 'errcode') || 'M_UNKNOWN', jsonString(body, 'error'))
}

const REMOTE_LOOKUP =
  /^\/_matrix\/client\/v3\/(?:profile|directory\/room)\/(%(?:40|23)[\w.-]+%3A[\w.-]+(?:%3A\d+)?)(?:\/|$)/

/** A lab server that queries another when a client asks it for a remote profile or alias. */
export function withRemoteLookups(
  server: LabServer & { outboundFault?: LabOutboundFault },
  network: MatrixNetwork,
): LabServer {
  const denial: SendQuery = (destination) =>
    Promise.resolve({
      kind: 'answered',
      status: 403,
      json: { errcode: 'M_FORBIDDEN', error: `Federation denied with ${destination}.` },
    })
  const sendQuery =
    server.fault === 'federation.allow-list' ? denial : querySender(network, server.name, server.outboundFault)
  return {
    ...server,
    async intercept(request) {
      const id = REMOTE_LOOKUP.exec(request.path)?.[1]
      if (id === undefined) return server.intercept?.(request)
      const { status, body } = await answerRemoteLookup(sendQuery, decodeURIComponent(id))
      return json(status, body)
    },
  }
}
