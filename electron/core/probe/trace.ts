import type { Response } from '../net/http.ts'
import { errcodeOf, isUnrecognised, member, textMember } from './answers.ts'
import { quoted, signedGet } from './signed-get.ts'
import type { Signer } from './signing.ts'

/** "Who has this message?" */
export interface Trace {
  signer: Signer
  roomId: string
  eventId: string
}

export const eventRequest = ({ signer, eventId }: Trace, destination: string) =>
  signedGet(signer, destination, `/_matrix/federation/v1/event/${quoted(eventId)}`)

/** The answer holds the message. Only the room that it is in goes any further than this. */
export function withoutContent(response: Response): Response {
  if (response.status !== 200) return response
  const pdus = member(response.json, 'pdus')
  const json = Array.isArray(pdus) ? { pdus: pdus.map((pdu) => ({ room_id: textMember(pdu, 'room_id') })) } : undefined
  return { ...response, body: Buffer.alloc(0), json }
}

/** Null where the answer does not tell: a proxy's 404 is not the homeserver's. */
export function hasEventIn(response: Response | null, { roomId, eventId }: Trace): boolean | null {
  if (response?.json === undefined || isUnrecognised(response)) return null
  if (response.status === 404) return response.json === '' || errcodeOf(response) === 'M_NOT_FOUND' ? false : null
  const pdus = member(response.json, 'pdus')
  if (response.status !== 200 || !Array.isArray(pdus)) return null
  // The event that creates a room of version 12 names no room, and gives it its ID.
  return pdus.some((pdu) => (textMember(pdu, 'room_id') || `!${eventId.slice(1)}`) === roomId)
}
