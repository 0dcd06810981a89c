import { excerpt } from '../../../../shared/basics/text.ts'
import { FEDERATION_API } from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { eventRequest, hasEventIn, type EventTrace } from '../../../core/probe/event-trace.ts'
import { encodeId, signedGet } from '../../../core/probe/federation-request.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { errcodeOf, jsonField, jsonString } from '../../../core/probe/responses.ts'
import { sendFederationRequest } from '../../../core/probe/send-federation-request.ts'
import type { Signer } from '../../../core/probe/signing.ts'
import type { MakeJoinResponse } from '../make-join.ts'
import { shownIn, type ShownRoom } from './summary.ts'

export interface JoiningUser {
  signer: Signer
  userId: string
  /** The room versions that its homeserver knows. */
  versions: readonly string[]
}

/** `make_join` only returns a draft event. Nothing is joined, since no `send_join` follows. Null means no response. */
export async function requestMakeJoin(
  network: MatrixNetwork,
  server: string,
  roomId: string,
  { signer, userId, versions }: JoiningUser,
): Promise<MakeJoinResponse | null> {
  const query = versions.map((version) => `ver=${encodeId(version)}`).join('&')
  const uri = `${FEDERATION_API}/make_join/${encodeId(roomId)}/${encodeId(userId)}?${query}`
  const response = await sendFederationRequest(network, server, signedGet(signer, server, uri))
  if (!response) return null
  const { status, json } = response
  return {
    status,
    errcode: excerpt(errcodeOf(response), 60),
    error: excerpt(jsonString(json, 'error') || jsonString(json, 'message'), 300),
    hasTemplate: jsonString(jsonField(json, 'event'), 'type') === 'm.room.member',
    version: excerpt(jsonString(json, 'room_version'), 60) || null,
  }
}

const hierarchyOf = (roomId: string) => `${FEDERATION_API}/hierarchy/${encodeId(roomId)}?suggested_only=true`

/** A room's summary over federation, for a server whose client API does not give it. */
export async function fetchHierarchy(
  network: MatrixNetwork,
  server: string,
  roomId: string,
  signer: Signer,
): Promise<ShownRoom | null> {
  const response = await sendFederationRequest(network, server, signedGet(signer, server, hierarchyOf(roomId)))
  return response?.status === 200 ? shownIn(jsonField(response.json, 'room')) : null
}

/** Whether a homeserver answers on that route, so that a real request to it will not fail and start a backoff. */
export async function servesHierarchy(network: MatrixNetwork, server: string, roomId: string): Promise<boolean> {
  const response = await sendFederationRequest(network, server, { method: 'GET', path: hierarchyOf(roomId) })
  return response?.status === 401 && response.json !== undefined
}

export async function serverHasEvent(
  network: MatrixNetwork,
  server: string,
  trace: EventTrace,
): Promise<boolean | null> {
  return hasEventIn(await sendFederationRequest(network, server, eventRequest(trace, server)), trace)
}
