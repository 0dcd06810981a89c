import type { z } from 'zod'
import { excerpt, formatCount } from '../../../shared/basics/text.ts'
import { isAddressRow, type ListedDestination, type ListedRoom } from '../../../shared/homeserver/destination.ts'
import { AdminError, orNull } from './admin-error.ts'
import * as answers from './answers.ts'
import { textAt, type HttpClient, type ApiReply, type ApiRequest } from './http-client.ts'
import type { PublicGet } from './public-facts.ts'
import { explainRefusal, SERVER_VERSION } from './refusals.ts'

const DESTINATIONS = '/_synapse/admin/v1/federation/destinations'
const USERS = '/_synapse/admin/v2/users'
export const ROOMS = '/_synapse/admin/v1/rooms'
export const CLIENT = '/_matrix/client/v3'
const PAGE_SIZE = 1000

interface ListQuery {
  from?: number
  limit?: number
  order_by?: 'destination' | 'retry_last_ts' | 'retry_interval' | 'failure_ts' | 'last_successful_stream_ordering'
  dir?: 'f' | 'b'
  /** A part of the name. */
  destination?: string
}

type QueryParameters = Partial<Record<string, string | number>>

/** Escapes an untrusted name as a path segment. A URL resolves `.` and `..` even if escaped, so they become `...`. */
export function segment(name: string): string {
  return /^\.{1,2}$/.test(name) ? '...' : encodeURIComponent(name.replace(/\p{Cs}/gu, '\ufffd'))
}

export const roomPath = (roomId: string) => `${ROOMS}/${segment(roomId)}`

export function publicGet(http: HttpClient, url: string): PublicGet {
  return async (path) => {
    const reply = await http({ method: 'GET', url: new URL(url + path) }).catch(orNull)
    return reply?.status === 200 ? (reply.json ?? null) : null
  }
}

/** Synapse's admin API for federation. Failures are `AdminError`s; what the homeserver does not know is null. */
export class AdminClient {
  readonly #http: HttpClient
  readonly #url: string
  readonly #session: { token: string }

  /** The session's token may be replaced later. */
  constructor(http: HttpClient, url: string, session: { token: string }) {
    this.#http = http
    this.#url = url
    this.#session = session
  }

  /** Who is signed in, and the software's release, as far as the homeserver tells. */
  async identify(): Promise<{ userId: string | null; deviceId: string | null; version: string | null }> {
    const whoami = await this.#send('GET', `${CLIENT}/account/whoami`).catch(orNull)
    const version = textAt(await publicGet(this.#http, this.#url)(SERVER_VERSION), 'server_version')
    return {
      userId: excerpt(textAt(whoami?.json, 'user_id'), 255) || null,
      deviceId: textAt(whoami?.json, 'device_id') || null,
      version: excerpt(version, 60) || null,
    }
  }

  /** When the homeserver's first account was made. Synapse never deletes an account, so this never changes. */
  installedAt(): Promise<number | null> {
    const query = { order_by: 'creation_ts', limit: 1, deactivated: 'true', locked: 'true' }
    return this.find(answers.FirstAccountAnswer, USERS, query)
  }

  async hasDevice(userId: string, deviceId: string): Promise<boolean> {
    return (await this.find(answers.DeviceAnswer, `${USERS}/${segment(userId)}/devices/${segment(deviceId)}`)) !== null
  }

  destinationPage(query: ListQuery): Promise<z.output<typeof answers.DestinationsAnswer>> {
    return this.#get(answers.DestinationsAnswer, DESTINATIONS, { ...query })
  }

  /** Always by name: that order is indexed, and a row keeps its place in it while its backoff changes. */
  async destinations(): Promise<ListedDestination[]> {
    const readPage = (from: number) => this.destinationPage({ from, limit: PAGE_SIZE })
    const rows = await readAllPages(readPage, (row) => row.server)
    // The table takes any text. A row that no URL can name is of no use, and must not cost the admin the rest.
    return rows.filter(({ server }) => answers.Name.safeParse(server).success && !isAddressRow(server))
  }

  destination(server: string): Promise<ListedDestination | null> {
    return this.find(answers.DestinationAnswer, `${DESTINATIONS}/${segment(server)}`)
  }

  destinationRooms(server: string): Promise<{ roomId: string; ordering: number | null }[]> {
    const path = `${DESTINATIONS}/${segment(server)}/rooms`
    const readPage = async (from: number) =>
      (await this.find(answers.DestinationRoomsAnswer, path, { from, limit: PAGE_SIZE })) ?? {
        rows: [],
        hasMore: false,
      }
    return readAllPages(readPage, (room) => room.roomId)
  }

  async resetConnection(
    server: string,
    stop?: AbortSignal,
  ): Promise<'reset' | 'nothing-to-reset' | 'unknown-destination'> {
    const reply = await this.#send('POST', `${DESTINATIONS}/${segment(server)}/reset_connection`, {}, stop)
    if (reply.status === 200 && reply.json !== undefined) return 'reset'
    if (isNotFound(reply)) return 'unknown-destination'
    if (reply.status === 400 && !['', 'M_UNRECOGNIZED'].includes(textAt(reply.json, 'errcode')))
      return 'nothing-to-reset'
    throw await this.#explain(reply)
  }

  /** The largest rooms whose name, alias or ID contains `search`. */
  rooms(limit: number, search = ''): Promise<ListedRoom[]> {
    return this.#get(answers.RoomsAnswer, ROOMS, {
      limit,
      order_by: 'joined_members',
      search_term: search || undefined,
    })
  }

  room(roomId: string): Promise<ListedRoom | null> {
    return this.find(answers.RoomAnswer, roomPath(roomId))
  }

  members(roomId: string): Promise<string[] | null> {
    return this.find(answers.MembersAnswer, `${roomPath(roomId)}/members`)
  }

  async roomIdOf(alias: string): Promise<string | null> {
    const reply = await this.#send('GET', `${CLIENT}/directory/room/${segment(alias)}`)
    if (reply.status === 401 || reply.status >= 500) throw await this.#explain(reply)
    return textAt(reply.json, 'room_id') || null
  }

  /** Reads any path of the admin API. */
  async find<Value>(schema: z.ZodType<Value>, path: string, query?: QueryParameters): Promise<Value | null> {
    const reply = await this.#send('GET', path, query)
    return isNotFound(reply) ? null : this.#read(schema, reply)
  }

  #send(
    method: ApiRequest['method'],
    path: string,
    query: QueryParameters = {},
    stop?: AbortSignal,
  ): Promise<ApiReply> {
    const url = new URL(this.#url + path)
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value))
    return this.#http({ method, url, token: this.#session.token, body: method === 'POST' ? {} : undefined, stop })
  }

  async #get<Value>(schema: z.ZodType<Value>, path: string, query?: QueryParameters): Promise<Value> {
    return this.#read(schema, await this.#send('GET', path, query))
  }

  async #read<Value>(schema: z.ZodType<Value>, reply: ApiReply): Promise<Value> {
    if (reply.status !== 200 || reply.json === undefined) throw await this.#explain(reply)
    return answers.parseAnswer(schema, reply.json)
  }

  #explain(reply: ApiReply): Promise<Error> {
    return explainRefusal(this.#url, reply, publicGet(this.#http, this.#url))
  }
}

export function isNotFound(reply: ApiReply): boolean {
  return reply.status === 404 && textAt(reply.json, 'errcode') === 'M_NOT_FOUND'
}

const MAX_ROWS = 500_000
const OVERLAP = 20
const MAX_FRUITLESS_PAGES = 50

interface ListPage<Row> {
  rows: Row[]
  hasMore: boolean
}

/**
 * Reads a whole list that is paged by offset while rows come and go. An insert repeats a row, which the key catches.
 * A delete would skip one, so pages overlap: a page with no known row has skipped some, and reading steps back.
 * The list's order must not depend on values that change.
 */
export async function readAllPages<Row>(
  readPage: (from: number) => Promise<ListPage<Row>>,
  keyOf: (row: Row) => string,
): Promise<Row[]> {
  const known = new Map<string, Row>()
  let from = 0
  let overlap = 0
  let fruitless = 0

  while (fruitless <= MAX_FRUITLESS_PAGES) {
    const { rows, hasMore } = await readPage(from)
    if (from > 0 && overlap > 0 && !rows.some((row) => known.has(keyOf(row)))) {
      from = Math.max(0, from - overlap)
      overlap *= 2
      fruitless++
      continue
    }

    const before = known.size
    for (const row of rows) known.set(keyOf(row), row)
    if (!hasMore) return [...known.values()]
    if (known.size > MAX_ROWS) {
      throw new AdminError(
        'bad-answer',
        `The homeserver lists more than ${formatCount(MAX_ROWS)} rows, which is Fedlens's limit.`,
      )
    }
    fruitless = known.size > before ? 0 : fruitless + 1
    overlap = Math.min(OVERLAP, Math.floor(rows.length / 2))
    from += rows.length - overlap
  }
  throw new AdminError(
    'bad-answer',
    "The homeserver's list never ends: new pages contain no new rows. Check for a cache in front of the homeserver.",
  )
}
