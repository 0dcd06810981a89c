import { z } from 'zod'
import { excerpt } from '../../../shared/basics/text.ts'
import type { ListedDestination, ListedRoom } from '../../../shared/homeserver/destination.ts'
import { AdminError } from './admin-error.ts'

/** The last time that a `Date` can represent. */
const MAX_TIME = 8.64e15

export const Name = z.string().min(1).max(1024)
const Time = z.number().min(0).max(MAX_TIME).nullish()
const NextToken = z.union([z.string(), z.number()]).nullish()

export const DestinationAnswer = z
  .object({
    destination: z.string(),
    retry_last_ts: Time,
    retry_interval: z.number().min(0).nullish(),
    failure_ts: Time,
    last_successful_stream_ordering: z.number().nullish(),
  })
  .transform((row): ListedDestination => {
    // Synapse backs off only where `retry_last_ts` is set, whatever is in the other columns.
    const retryIntervalMs = row.retry_last_ts ? (row.retry_interval ?? 0) : 0
    const whileFailing = (time?: number | null) => (retryIntervalMs > 0 && time ? time : null)
    return {
      server: row.destination,
      failingSince: whileFailing(row.failure_ts),
      lastFailureAt: whileFailing(row.retry_last_ts),
      retryIntervalMs,
      position: row.last_successful_stream_ordering ?? null,
    }
  })

export const DestinationsAnswer = z
  .object({ destinations: z.array(DestinationAnswer), total: z.number(), next_token: NextToken })
  .transform((page) => ({ rows: page.destinations, total: page.total, hasMore: page.next_token != null }))

export const DestinationRoomsAnswer = z
  .object({ rooms: z.array(z.object({ room_id: Name, stream_ordering: z.number().nullish() })), next_token: NextToken })
  .transform((page) => ({
    rows: page.rooms.map((room) => ({ roomId: room.room_id, ordering: room.stream_ordering ?? null })),
    hasMore: page.next_token != null,
  }))

const Label = z.string().nullish().catch(null)

export const RoomAnswer = z
  .object({ room_id: Name, name: Label, canonical_alias: Label, joined_members: z.number().nullish() })
  .transform((room): ListedRoom => {
    const name = excerpt(room.name ?? '') || excerpt(room.canonical_alias ?? '')
    return { roomId: room.room_id, name: name || null, members: room.joined_members ?? null }
  })

export const RoomsAnswer = z.object({ rooms: z.array(RoomAnswer) }).transform((page) => page.rooms)

export const FirstAccountAnswer = z
  .object({ users: z.array(z.object({ creation_ts: Time })) })
  .transform(({ users }) => users[0]?.creation_ts ?? null)

export const DeviceAnswer = z.object({ device_id: z.string() })

export const MembersAnswer = z.object({ members: z.array(z.string()) }).transform((room) => room.members)

/** Throws an `AdminError` that names the first field that is wrong. */
export function parseAnswer<Value>(schema: z.ZodType<Value>, json: unknown): Value {
  const parsed = schema.safeParse(json)
  if (parsed.success) return parsed.data
  const field = parsed.error.issues[0]?.path.join('.')
  const what = field ? `"${excerpt(field)}" is missing or wrong` : 'it is not a JSON object'
  throw new AdminError('bad-answer', `The homeserver's response does not match Synapse's admin API: ${what}.`)
}
