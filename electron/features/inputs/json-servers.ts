import { excerpt } from '../../../shared/basics/text.ts'
import type { ListFormat } from '../../../shared/inputs/parsed-file.ts'
import { walkJson, type JsonScalar, type JsonVisitor } from '../../core/files/json.ts'
import { LIMITS, unreadable } from '../../core/files/limits.ts'
import type { Notices } from '../../core/files/notices.ts'
import { withoutSecrets } from '../../core/files/secrets.ts'
import { ServerList, serverOf, tooManyEntries, tooManyServers } from '../../core/files/server-list.ts'
import { copyOfText } from '../../core/files/text.ts'
import { addRow, columnKey, HINT_COLUMNS, SERVER_COLUMNS } from './columns.ts'
import { looksLikeServer } from './list.ts'
import { refusePrivateField } from './other-files.ts'

/** The fields that can list servers. The first that has any is used. */
const SOURCES = ['servers_in_room', 'state', 'pdus', 'rooms', 'messages', 'members', 'destinations', 'list'] as const
type ServerSource = (typeof SOURCES)[number]

const FORMATS: Record<ServerSource, ListFormat> = {
  servers_in_room: 'send-join',
  state: 'send-join',
  pdus: 'state',
  rooms: 'sync',
  messages: 'export',
  members: 'members',
  destinations: 'destinations',
  list: 'list',
}

const SOURCE_OF_KEY = new Map<string | null, ServerSource>([
  ['servers_in_room', 'servers_in_room'],
  ['state', 'state'],
  ['pdus', 'pdus'],
  ['joined', 'members'],
  ['chunk', 'members'],
  ['members', 'members'],
  ['destinations', 'destinations'],
  ['servers', 'list'],
])

/** The servers in a response that has a room's members, in Element's export, in an admin API page or in a JSON list. */
export async function readJsonServers(chunks: AsyncIterable<string>, isBraceless: boolean, notices: Notices) {
  const lists = new Map(SOURCES.map((source) => [source, new ServerList(notices)]))
  const listOf = (source: ServerSource) => lists.get(source) ?? new ServerList(notices)
  const hints = hintCollector(notices)
  const seen = { lastDocument: new Map() as RecordFields, membersOmitted: false, isLazy: false }

  function addRecord(fields: RecordFields, source: ServerSource, line: number): void {
    const user = joinedUserOf(fields)
    const row = rowOf(fields)
    if (user !== null) listOf(source === 'list' ? 'members' : source).add(user, line)
    else if (row && source !== 'state' && source !== 'pdus') addRow({ ...row, line }, listOf('destinations'), notices)
    else if (source === 'servers_in_room' || source === 'destinations') listOf(source).skip('{…}', line)
  }

  /** Any word is a valid host name, so where nothing says that these are servers, only one with a dot or a port counts. */
  function addName(text: string, source: ServerSource, line: number): void {
    if (source === 'list' && !looksLikeServer(text)) listOf(source).skip(text, line)
    else listOf(source).add(text, line)
  }

  /** An array of names or records, or an object whose keys are the names. */
  const collection = (source: ServerSource): JsonVisitor => ({
    scalar(key, value, line) {
      if (key !== null || typeof value === 'string') addName(key ?? String(value), source, line)
      else listOf(source).skip(String(value), line)
    },
    open(key, _isArray, line) {
      if (key === null) return recordVisitor((fields) => addRecord(fields, source, line))
      addName(key, source, line)
    },
  })

  function document(line: number): JsonVisitor {
    let isRecord = true
    const own = recordVisitor((fields) => {
      seen.lastDocument = fields
      if (isRecord) addRecord(fields, 'list', line)
    })
    return {
      ...own,
      scalar(key, value, at) {
        refusePrivateField(key)
        if (key === 'members_omitted' && value === true) seen.membersOmitted = true
        own.scalar(key, value, at)
      },
      open(key, isArray, at) {
        refusePrivateField(key)
        if (key === 'retry_hints' || key === 'org.matrix.msc4136.retry_hints')
          return hints.visitor(key === 'retry_hints')
        if (key === 'rooms' && !isArray) return syncVisitor(listOf(key), () => (seen.isLazy = true))
        if (key === 'messages' && isArray) return exportVisitor(listOf(key))
        const source = SOURCE_OF_KEY.get(key)
        if (source) isRecord = false
        return source ? collection(source) : own.open(key, isArray, at)
      },
    }
  }

  /** The file, or an array in it: names, rows, pages, or the old `[200, {...}]` envelope. */
  const documents: JsonVisitor = {
    scalar: (_key, value, line) => typeof value === 'string' && addName(value, 'list', line),
    open: (_key, isArray, line) => (isArray ? documents : document(line)),
  }

  await walkJson(chunks, documents, { isBraceless, onStrayLine: notices.addStrayLine })
  const source = SOURCES.find((name) => listOf(name).size > 0)
  if (!source) throw whyNoServers(seen.lastDocument, notices)
  if (source === 'state' && seen.membersOmitted)
    notices.add('The response omits members and has no servers_in_room, so the room may have more servers than these.')
  if (source === 'rooms' && seen.isLazy)
    notices.add('The response lists only some members of a room, so the rooms may have more servers than these.')
  if ((seen.lastDocument.get('nexttoken') ?? null) !== null)
    notices.add('The last page has a next_token, so the homeserver has more destinations than these.')

  const servers = listOf(source)
  hints.applyTo(servers)
  // Several members on one server are not duplicates.
  if (!['servers_in_room', 'destinations', 'list'].includes(source)) servers.duplicates = 0
  return { format: FORMATS[source], servers }
}

function whyNoServers(document: RecordFields, notices: Notices): Error {
  const [errcode, error] = ['errcode', 'error'].map((name) => excerpt(withoutSecrets(String(document.get(name) ?? ''))))
  if (errcode) return unreadable(`it is an error from a homeserver, not a list of servers: ${errcode} ${error}`.trim())
  const expected =
    'servers_in_room, joined members in state, pdus, chunk, rooms or messages, joined, members or destinations'
  return unreadable(
    [`this JSON names no servers. Fedlens looks for ${expected}.`, ...notices.list().slice(0, 1)].join(' '),
  )
}

/** The few fields of an event, a row or a response that matter, by their `columnKey`. */
type RecordFields = Map<string, JsonScalar>

const WANTED = new Set([
  ...SERVER_COLUMNS,
  ...HINT_COLUMNS,
  'type',
  'statekey',
  'sender',
  'errcode',
  'error',
  'nexttoken',
])

/** Gathers one object's fields, with `content.membership` as `membership`. */
function recordVisitor(done: (fields: RecordFields) => void): Required<JsonVisitor> {
  const fields: RecordFields = new Map()
  const content: JsonVisitor = {
    scalar(key, value) {
      if (key === 'membership') fields.set(key, value)
    },
  }
  return {
    scalar(key, value) {
      const name = columnKey(key ?? '')
      if (WANTED.has(name)) fields.set(name, value)
    },
    open: (key) => (key === 'content' ? content : undefined),
    close: () => done(fields),
  }
}

/** The user that a state event shows to be in the room. One who left, or is only invited, brings no server. */
function joinedUserOf(fields: RecordFields): string | null {
  const isJoin = fields.get('type') === 'm.room.member' && fields.get('membership') === 'join'
  return isJoin ? String(fields.get('statekey') ?? '') : null
}

/** A row of the admin API, of `sqlite3 -json`, or of Fedlens's own JSON. */
function rowOf(fields: RecordFields): { name: string; interval: string } | null {
  const firstOf = (columns: string[]) => columns.map((name) => fields.get(name)).find((value) => value !== undefined)
  const name = firstOf(SERVER_COLUMNS)
  // An event has a `user_id` too.
  if (name === undefined || fields.has('statekey')) return null
  return { name: String(name), interval: String(firstOf(HINT_COLUMNS) ?? '') }
}

/** A room's timeline comes after its state, whichever the JSON has first, and `state_after` comes after both. */
const RANKS = new Map<string | null, number>([
  ['state', 0],
  ['required_state', 0],
  ['timeline', 1],
  ['state_after', 2],
  ['org.matrix.msc4222.state_after', 2],
])

/** The final membership of each user in one room. */
function memberships(servers: ServerList) {
  const users = new Map<string, { isJoined: boolean; rank: number; line: number }>()
  return {
    add(fields: RecordFields, rank: number, line: number): void {
      const user = String(fields.get('statekey') ?? '')
      if (fields.get('type') !== 'm.room.member' || rank < (users.get(user)?.rank ?? 0)) return
      users.set(copyOfText(user), { isJoined: joinedUserOf(fields) !== null, rank, line })
      if (users.size > LIMITS.entries) throw tooManyEntries(line)
    },
    /** Adds the servers of those who are joined, and returns how many these are. */
    finish(): number {
      const joined = [...users].filter(([, { isJoined }]) => isJoined)
      for (const [user, { line }] of joined) servers.add(user, line)
      return joined.length
    },
  }
}

const events = (onEvent: (fields: RecordFields, line: number) => void): JsonVisitor => ({
  open: (_key, _isArray, line) => recordVisitor((fields) => onEvent(fields, line)),
})

function roomVisitor(servers: ServerList, onLazy: () => void): JsonVisitor {
  const members = memberships(servers)
  let stated = 0
  const summary: JsonVisitor = {
    scalar(key, value) {
      if (key === 'm.joined_member_count' || key === 'joined_count') stated = Number(value)
    },
  }
  return {
    ...summary,
    open(key, isArray) {
      const rank = RANKS.get(key)
      if (rank === undefined) return key === 'summary' ? summary : undefined
      const list = events((fields, line) => members.add(fields, rank, line))
      return isArray ? list : { open: (inner) => (inner === 'events' ? list : undefined) }
    },
    close() {
      if (members.finish() < stated) onLazy()
    },
  }
}

/** The joined `rooms` of `/sync` or sliding sync. `onLazy` is called for a room with more members than it lists. */
function syncVisitor(servers: ServerList, onLazy: () => void): JsonVisitor {
  const joined: JsonVisitor = { open: () => roomVisitor(servers, onLazy) }
  return {
    open(key) {
      if (key === 'join') return joined
      return key?.startsWith('!') ? roomVisitor(servers, onLazy) : undefined
    },
  }
}

/** The `messages` of Element's export: whoever is joined at its end, and whoever sent anything but a membership. */
function exportVisitor(servers: ServerList): JsonVisitor {
  const members = memberships(servers)
  return {
    ...events((fields, line) => {
      const sender = fields.get('sender')
      if (fields.get('type') === 'm.room.member') members.add(fields, 0, line)
      else if (typeof sender === 'string' && sender.startsWith('@')) servers.add(sender, line)
    }),
    close: () => void members.finish(),
  }
}

interface RetryHintEntry {
  ms: number
  line: number
  isStable: boolean
}

/** MSC4136's hints. They are applied at the end of the file, since the room's servers may come after them. */
function hintCollector(notices: Notices) {
  const hints = new Map<string, RetryHintEntry>()

  function add(name: string, retryAfter: JsonScalar | undefined, { line, isStable }: Omit<RetryHintEntry, 'ms'>): void {
    const server = serverOf(name)
    const drop = (reason: string) => notices.add(`dropped the hint for ${server ?? 'an entry'}: ${reason}.`, line)
    if (server === null) drop('that is not a server name')
    else if (retryAfter === undefined) drop('it is not of the form {"retry_after": milliseconds}')
    else if (typeof retryAfter !== 'number' || !Number.isFinite(retryAfter)) drop('it is not a number')
    else if (retryAfter < 0) drop(`${retryAfter} is negative`)
    else if (isStable || !hints.get(server)?.isStable) hints.set(copyOfText(server), { ms: retryAfter, line, isStable })
    if (hints.size > LIMITS.servers) throw tooManyServers(line)
  }

  return {
    /** For `retry_hints` or its unstable name. A stable hint wins. */
    visitor: (isStable: boolean): JsonVisitor => ({
      scalar: (name, _value, line) => add(name ?? '', undefined, { line, isStable }),
      open(name, _isArray, line) {
        let retryAfter: JsonScalar | undefined
        return {
          scalar(key, value) {
            if (key === 'retry_after') retryAfter = value
          },
          close: () => add(name ?? '', retryAfter, { line, isStable }),
        }
      },
    }),

    applyTo(servers: ServerList): void {
      for (const [server, { ms, line }] of hints) {
        if (servers.has(server)) servers.setHint(server, ms)
        else notices.add(`dropped the hint for ${server}: that server is not in the room.`, line)
      }
    },
  }
}
