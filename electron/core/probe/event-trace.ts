import type { HttpResponse } from '../net/http.ts'
import { encodeId, signedGet } from './federation-request.ts'
import { errcodeOf, isUnrecognised, jsonField, jsonString } from './responses.ts'
import type { Signer } from './signing.ts'

/** An event to request from every server, to learn which of them have it. */
export interface EventTrace {
  signer: Signer
  roomId: string
  eventId: string
}

export const eventRequest = ({ signer, eventId }: EventTrace, destination: string) =>
  signedGet(signer, destination, `/_matrix/federation/v1/event/${encodeId(eventId)}`)

/** The response contains a user's message, so only its room ID is kept. */
export function withoutContent(response: HttpResponse): HttpResponse {
  if (response.status !== 200) return response
  const pdus = jsonField(response.json, 'pdus')
  const json = Array.isArray(pdus) ? { pdus: pdus.map((pdu) => ({ room_id: jsonString(pdu, 'room_id') })) } : undefined
  return { ...response, body: Buffer.alloc(0), json }
}

/** Null where the answer does not tell: a proxy's 404 is not the homeserver's. */
export function hasEventIn(response: HttpResponse | null, { roomId, eventId }: EventTrace): boolean | null {
  if (response?.json === undefined || isUnrecognised(response)) return null
  if (response.status === 404) return response.json === '' || errcodeOf(response) === 'M_NOT_FOUND' ? false : null
  const pdus = jsonField(response.json, 'pdus')
  if (response.status !== 200 || !Array.isArray(pdus)) return null
  // In room version 12 the create event has no `room_id`: the room's ID is made from the event's.
  return pdus.some((pdu) => (jsonString(pdu, 'room_id') || `!${eventId.slice(1)}`) === roomId)
}
