import { FedlensError } from '../basics/errors.ts'
import { parseServerName, serverIn } from '../basics/server-name.ts'
import { excerpt, percentDecode, trimPunctuation } from '../basics/text.ts'

/** What a person pasted for a room. */
export interface RoomReference {
  /** An alias or a room ID, as it was spelled. */
  room: string
  /** The servers to join through. */
  via: string[]
  eventId: string | null
}

const MAX_ID_LENGTH = 255
const MAX_TEXT_LENGTH = 4000
/** From room version 12, an ID is a hash and names no server. */
const HASHED_ID = /^![\w-]{43}$/
const WEB_LINK = /^(?:(?:https?:\/\/)?(?:www\.)?matrix\.to\/?#\/?|[a-z]+:\/\/[^#]*#\/room\/)([^?]*)(?:\?(.*))?$/i
const URI = /^matrix:(?:\/\/[^/]*\/)?(r|room|roomid)\/([^/?]+)(?:\/(?:e|event)\/([^?]+))?\/?(?:\?([^#]*))?(?:#.*)?$/i

export const isAlias = (room: string) => room.startsWith('#')

const isOneWord = (text: string) => text.length <= MAX_ID_LENGTH && !/[\s\p{Cc}\p{Cs}]/u.test(text)

export function isRoom(text: string): boolean {
  if (!isOneWord(text)) return false
  return HASHED_ID.test(text) || (/^[#!][^:]+:/.test(text) && parseServerName(serverIn(text)) !== null)
}

const isEventId = (text: string) => /^\$./.test(text) && isOneWord(text)

/** The server that an alias or an older room ID names. */
export const serverOfRoom = (room: string) => (room.includes(':') ? serverIn(room) : null)

function partsOf(text: string): { room: string; eventId?: string; query?: string } {
  const [, kind, id, event, uriQuery] = URI.exec(text) ?? []
  if (kind && id) {
    const sigil = kind.toLowerCase() === 'roomid' ? '!' : '#'
    return { room: sigil + percentDecode(id), eventId: event && `$${percentDecode(event)}`, query: uriQuery }
  }
  // A bare alias may contain any character, so only a bare ID can be followed by an event or a query.
  const [, path, query] = WEB_LINK.exec(text) ?? /^(![^?]*)(?:\?(.*))?$/.exec(text) ?? []
  if (path === undefined) return { room: text }
  // The event IDs of room version 3 may contain slashes.
  const [, room = '', eventId] = /^(.*?)(?:\/((?:\$|%24).*)|\/)?$/.exec(path) ?? []
  return { room: percentDecode(room), eventId: eventId && percentDecode(eventId), query }
}

/** The room that a person means by an alias, an ID, a matrix.to, matrix: or web client's link; null if there is none. */
export function understandRoom(pasted: string): RoomReference | null {
  if (pasted.length > MAX_TEXT_LENGTH) return null
  const { room, eventId, query = '' } = partsOf(trimPunctuation(pasted))
  if (!isRoom(room) || (eventId !== undefined && !isEventId(eventId))) return null
  const named = new URLSearchParams(query.replaceAll('&amp;', '&')).getAll('via')
  return { room, via: [...new Set(named.filter((name) => parseServerName(name)))], eventId: eventId ?? null }
}

const invalid = (text: string, problem: string) =>
  new FedlensError('invalid-input', `"${excerpt(text, 100)}" ${problem}`)

export const ROOM_FORMS = 'Give an alias such as #room:example.org, a room ID, or a link to a room or a message.'

function eventIn(text: string, room: string): string {
  const link = understandRoom(text)
  const eventId = link?.eventId ?? percentDecode(text.trim())
  if (!isEventId(eventId)) throw invalid(text, 'is not a message. Give its link, or its ID, which begins with $.')
  if (link && link.room !== room && !isAlias(link.room) && !isAlias(room))
    throw invalid(text, 'is a message in another room.')
  return eventId
}

/** The same, with what was given beside it. It throws an error that names the part that is wrong. */
export function readRoom(text: string, { event, via = [] }: { event?: string; via?: string[] } = {}): RoomReference {
  const reference = understandRoom(text)
  if (!reference) throw invalid(text, `is not a room. ${ROOM_FORMS}`)
  const wrong = via.find((name) => !parseServerName(name))
  if (wrong !== undefined) throw invalid(wrong, 'is not a server name.')
  return {
    room: reference.room,
    via: [...new Set([...reference.via, ...via])],
    eventId: event === undefined ? reference.eventId : eventIn(event, reference.room),
  }
}

/** Also escapes the characters that a shell's single quotes or Markdown would interpret. */
const escaped = (text: string) =>
  encodeURIComponent(text)
    .replace(/['()*~]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%3A', ':')

/** A matrix.to link. */
export function linkTo({ room, via = [], eventId }: Pick<RoomReference, 'room'> & Partial<RoomReference>): string {
  const path = [room, ...(eventId ? [eventId] : [])].map(escaped).join('/')
  const query = via.map((server) => `via=${escaped(server)}`).join('&')
  return `https://matrix.to/#/${path}${query && `?${query}`}`
}
