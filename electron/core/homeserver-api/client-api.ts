import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import { parseServerName, serverIn } from '../../../shared/basics/server-name.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { SignInRole } from '../../../shared/homeserver/homeserver.ts'
import { isRoom } from '../../../shared/room/reference.ts'
import { jsonField } from '../probe/responses.ts'
import { CLIENT, isNotFound, publicGet, segment } from './admin-client.ts'
import { AdminError, orNull } from './admin-error.ts'
import { Name } from './answers.ts'
import { textAt, type HttpClient, type ApiReply } from './http-client.ts'
import { explainOutage, explainRefusal } from './refusals.ts'
import { EventContext, contextQuery, StateEvent } from './room-queries.ts'

/** Some of these requests make the homeserver wait for another server, or read a lot of data. */
const SLOW_TIMEOUT_MS = 30 * SECOND_MS

const Alias = z.object({ room_id: z.string().refine(isRoom), servers: z.array(z.string()).catch([]) })
const Events = z.object({ events: z.array(StateEvent.nullable().catch(null)) }).catch({ events: [] })

/** The user's own membership of a room, as far as their homeserver knows. */
export type Membership = { kind: 'invite'; by: string } | { kind: 'knock' | 'ban' | 'leave' | 'none' | 'unknown' }

export type AliasLookup = { kind: 'found'; roomId: string; servers: string[] } | { kind: 'not-found' | 'failed' }

/** Reads an answer from the room directory. */
export function aliasLookupIn(reply: { status: number; json: unknown } | null): AliasLookup {
  const found = Alias.safeParse(reply?.json).data
  if (reply?.status === 200 && found)
    return { kind: 'found', roomId: found.room_id, servers: found.servers.filter((name) => parseServerName(name)) }
  return { kind: textAt(reply?.json, 'errcode') === 'M_NOT_FOUND' ? 'not-found' : 'failed' }
}

const NOTHING = { not_types: ['*'] }

/** Synapse repeats its answer to an identical sync for two minutes, so each filter leaves out a sender of its own. */
const membershipFilter = (roomId: string) => ({
  presence: { ...NOTHING, not_senders: [`@${randomUUID()}:fedlens.invalid`] },
  account_data: NOTHING,
  room: {
    rooms: [roomId],
    include_leave: true,
    timeline: NOTHING,
    ephemeral: NOTHING,
    account_data: NOTHING,
    // Redundant members, so that the homeserver's memory of what the user's real client was sent stays as it is.
    state: { types: ['m.room.member'], lazy_load_members: true, include_redundant_members: true },
  },
})

function membershipIn(sync: unknown, roomId: string, userId: string): Membership {
  const roomIn = (section: string) => jsonField(jsonField(jsonField(sync, 'rooms'), section), roomId)
  const ownIn = (state: unknown) =>
    Events.parse(state).events.findLast((event) => event?.type === 'm.room.member' && event.state_key === userId)
  if (roomIn('invite')) return { kind: 'invite', by: ownIn(jsonField(roomIn('invite'), 'invite_state'))?.sender ?? '' }
  if (roomIn('knock')) return { kind: 'knock' }
  if (!roomIn('leave')) return { kind: 'none' }
  return { kind: textAt(ownIn(jsonField(roomIn('leave'), 'state'))?.content, 'membership') === 'ban' ? 'ban' : 'leave' }
}

/** What any homeserver tells any of its users about rooms. It only reads. Failures are `AdminError`s. */
export class ClientApi {
  readonly #http: HttpClient
  readonly #url: string
  readonly #token: string
  readonly #role: SignInRole

  /** `role` says whose sign-in to ask for if the token is refused. */
  constructor(http: HttpClient, url: string, token: string, role: SignInRole) {
    this.#http = http
    this.#url = url
    this.#token = token
    this.#role = role
  }

  async userId(): Promise<string> {
    const UserId = z.string().refine((id) => id.length <= 255 && parseServerName(serverIn(id)))
    return (await this.#need(z.object({ user_id: UserId }), '/account/whoami')).user_id
  }

  async joinedRooms(): Promise<string[]> {
    return (await this.#need(z.object({ joined_rooms: z.array(Name) }), '/joined_rooms')).joined_rooms
  }

  async roomVersions(): Promise<string[] | null> {
    const reply = await this.#get('/capabilities').catch(orNull)
    const available = jsonField(jsonField(jsonField(reply?.json, 'capabilities'), 'm.room_versions'), 'available')
    return typeof available === 'object' && available !== null ? Object.keys(available) : null
  }

  /** For another server's alias, the homeserver asks that server, so the caller must see that it `maySend` this. */
  async lookUpAlias(alias: string): Promise<AliasLookup> {
    const reply = await this.#get(`/directory/room/${segment(alias)}`).catch(orNull)
    if (reply?.status === 400 || reply?.status === 401) throw await this.#explain(reply)
    return aliasLookupIn(reply)
  }

  /** Only a sync shows an invite or a ban. One without a position consumes nothing, and this one sets no presence. */
  async membership(roomId: string, userId: string): Promise<Membership> {
    const query = { timeout: '0', set_presence: 'offline', filter: JSON.stringify(membershipFilter(roomId)) }
    const reply = await this.#get('/sync', query).catch(orNull)
    return reply?.status === 200 ? membershipIn(reply.json, roomId, userId) : { kind: 'unknown' }
  }

  async members(roomId: string): Promise<string[]> {
    const Members = z.object({ joined: z.custom<object>((value) => typeof value === 'object' && value !== null) })
    return Object.keys((await this.#need(Members, `/rooms/${segment(roomId)}/joined_members`)).joined)
  }

  /** Those who were in the room when the user left it. */
  async formerMembers(roomId: string): Promise<string[]> {
    const reply = await this.#get(`/rooms/${segment(roomId)}/members`, { membership: 'join' }).catch(orNull)
    const { events } = Events.parse({ events: jsonField(reply?.json, 'chunk') })
    return events.flatMap((event) => event?.state_key ?? [])
  }

  async state(roomId: string, type: string): Promise<StateEvent | null> {
    const reply = await this.#get(`/rooms/${segment(roomId)}/state/${type}/`, { format: 'event' })
    if (isNotFound(reply)) return null
    if (reply.status !== 200 || reply.json === undefined) throw await this.#explain(reply)
    // Older homeservers give the content alone, whatever the format.
    const event = StateEvent.safeParse(reply.json).data
    return event?.type === type ? event : { type, state_key: '', sender: null, content: reply.json }
  }

  /** Null where the homeserver lacks the event, or this user may not see it. */
  async context(roomId: string, eventId: string, withMembers: boolean): Promise<EventContext | null> {
    const path = `/rooms/${segment(roomId)}/context/${segment(eventId)}`
    return EventContext.safeParse((await this.#get(path, contextQuery(withMembers)).catch(orNull))?.json).data ?? null
  }

  #get(path: string, query: Record<string, string> = {}): Promise<ApiReply> {
    const url = new URL(this.#url + CLIENT + path)
    url.search = new URLSearchParams(query).toString()
    return this.#http({ method: 'GET', url, token: this.#token, timeoutMs: SLOW_TIMEOUT_MS })
  }

  async #need<Value>(schema: z.ZodType<Value>, path: string): Promise<Value> {
    const reply = await this.#get(path)
    const parsed = schema.safeParse(reply.json)
    if (reply.status === 200 && parsed.success) return parsed.data
    throw await this.#explain(reply)
  }

  async #explain(reply: ApiReply): Promise<AdminError> {
    const { status, json } = reply
    const outage = explainOutage(this.#url, reply)
    if (outage) return outage
    if (status === 401 && textAt(json, 'errcode'))
      return explainRefusal(this.#url, reply, publicGet(this.#http, this.#url), this.#role)
    const error = excerpt(textAt(json, 'error'))
    const isRefusal = error !== '' && textAt(json, 'errcode') !== 'M_UNRECOGNIZED'
    const what = isRefusal ? `: "${error}".` : ', but the response is not from a Matrix client API. Check the address.'
    return new AdminError('bad-answer', `${this.#url} answered ${status}${what}`)
  }
}
