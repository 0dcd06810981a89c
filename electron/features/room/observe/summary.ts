import { z } from 'zod'
import { excerpt } from '../../../../shared/basics/text.ts'
import { isRoom } from '../../../../shared/room/reference.ts'
import {
  fetchSoftwareName,
  type ClientEndpoint,
  type EndpointResponse,
} from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { jsonString } from '../../../core/probe/responses.ts'
import { errorTextIn, maySend } from '../../../core/probe/software.ts'

const MAX_ALLOWED_ROOMS = 100

const Label = z
  .string()
  .transform((text) => excerpt(text, 100) || null)
  .nullable()
  .catch(null)

/** A room's summary, as the client and federation APIs both give it. */
const SummaryJson = z
  .object({
    room_id: z.string(),
    name: Label,
    room_version: Label,
    join_rule: Label,
    membership: Label,
    num_joined_members: z.int().nonnegative().nullable().catch(null),
    allowed_room_ids: z.array(z.string()).catch([]),
  })
  .transform((room) => ({
    kind: 'shown' as const,
    name: room.name,
    version: room.room_version,
    // In the specification, a summary with no join rule means a public room.
    joinRule: room.join_rule ?? 'public',
    members: room.num_joined_members,
    membership: room.membership,
    allowedRooms: room.allowed_room_ids.slice(0, MAX_ALLOWED_ROOMS).filter(isRoom),
  }))

export type ShownRoom = z.output<typeof SummaryJson>

/** What a server says of a room. `hidden` is from one that is in the room, and shows it to members alone. */
export type RoomSummary = ShownRoom | { kind: 'hidden' | 'not-in-room' | 'unknown' }

export const NO_SUMMARY: RoomSummary = { kind: 'unknown' }

export const shownIn = (json: unknown): ShownRoom | null => SummaryJson.safeParse(json).data ?? null

const pathTo = (roomId: string) => `/_matrix/client/v1/room_summary/${encodeURIComponent(roomId)}`

const says = (response: EndpointResponse | null, words: RegExp) => words.test(errorTextIn(response?.json))

/** What Synapse, Continuwuity and Tuwunel say of a room that they are not in, when given no server to ask. */
const wantsVia = (response: EndpointResponse | null) =>
  says(response, /^Missing via|^No servers were provided|Room is unknown to this server and was unable to fetch/)

/** Continuwuity and Tuwunel say this only of a room that they are in. */
const isHidden = (response: EndpointResponse | null) =>
  response?.status === 403 && says(response, /^You may not preview this room|Room is not world readable/)

const isNotFound = (response: EndpointResponse | null) =>
  response?.status === 404 && jsonString(response.json, 'errcode') === 'M_NOT_FOUND'

/** Asks a homeserver about a room that it may be in. It contacts no other server for that. */
export async function fetchSummary(endpoint: ClientEndpoint, roomId: string): Promise<RoomSummary> {
  const ask = (id: string) => endpoint.ask({ path: pathTo(id), withToken: endpoint.hasToken })
  const response = await ask(roomId)
  if (response?.status === 200) return shownIn(response.json) ?? NO_SUMMARY
  if (wantsVia(response)) return { kind: 'not-in-room' }
  if (isHidden(response)) return { kind: 'hidden' }
  if (!isNotFound(response) || !maySend('room-summary', await fetchSoftwareName(endpoint))) return NO_SUMMARY
  // "Not found" shows that it is in the room only where a made-up room gets another answer.
  return wantsVia(await ask('!fedlens:fedlens.invalid')) ? { kind: 'hidden' } : NO_SUMMARY
}

/** Has the user's homeserver ask another. That obeys its backoff, and a failure starts one. */
export async function fetchSummaryVia(
  endpoint: ClientEndpoint,
  roomId: string,
  via: string,
): Promise<ShownRoom | null> {
  const response = await endpoint.ask({ path: `${pathTo(roomId)}?via=${encodeURIComponent(via)}`, withToken: true })
  return response?.status === 200 ? shownIn(response.json) : null
}
