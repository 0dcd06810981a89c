import { excerpt } from '../../../../shared/basics/text.ts'
import type { ListFormat } from '../../../../shared/inputs/reading.ts'
import { walkJson, type Visitor } from '../../../core/files/json-walk.ts'
import { unreadable } from '../../../core/files/limits.ts'
import type { Notices } from '../../../core/files/notices.ts'
import { Roster } from '../../../core/files/roster.ts'
import { withoutSecrets } from '../../../core/files/secrets.ts'
import { addRow } from '../columns.ts'
import { refusePrivateField } from '../private-files.ts'
import { looksLikeServer } from '../text/list.ts'
import { hintCollector } from './hints.ts'
import { joinedUserOf, recordVisitor, rowOf, type Fields } from './records.ts'
import { exportVisitor, syncVisitor } from './rooms.ts'

/** Where a response keeps its servers. The first that has any is the room. */
const SOURCES = ['servers_in_room', 'state', 'pdus', 'rooms', 'messages', 'members', 'destinations', 'list'] as const
type Source = (typeof SOURCES)[number]

const FORMATS: Record<Source, ListFormat> = {
  servers_in_room: 'send-join',
  state: 'send-join',
  pdus: 'state',
  rooms: 'sync',
  messages: 'export',
  members: 'members',
  destinations: 'destinations',
  list: 'list',
}

const SOURCE_OF_KEY = new Map<string | null, Source>([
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
  const rosters = new Map(SOURCES.map((source) => [source, new Roster(notices)]))
  const rosterOf = (source: Source) => rosters.get(source) ?? new Roster(notices)
  const hints = hintCollector(notices)
  const seen = { lastDocument: new Map() as Fields, membersOmitted: false, isLazy: false }

  function addRecord(fields: Fields, source: Source, line: number): void {
    const user = joinedUserOf(fields)
    const row = rowOf(fields)
    if (user !== null) rosterOf(source === 'list' ? 'members' : source).add(user, line)
    else if (row && source !== 'state' && source !== 'pdus') addRow({ ...row, line }, rosterOf('destinations'), notices)
    else if (source === 'servers_in_room' || source === 'destinations') rosterOf(source).skip('{…}', line)
  }

  /** Any word is a valid host name, so where nothing says that these are servers, only one with a dot or a port counts. */
  function addName(text: string, source: Source, line: number): void {
    if (source === 'list' && !looksLikeServer(text)) rosterOf(source).skip(text, line)
    else rosterOf(source).add(text, line)
  }

  /** An array of names or records, or an object whose keys are the names. */
  const collection = (source: Source): Visitor => ({
    scalar(key, value, line) {
      if (key !== null || typeof value === 'string') addName(key ?? String(value), source, line)
      else rosterOf(source).skip(String(value), line)
    },
    open(key, _isArray, line) {
      if (key === null) return recordVisitor((fields) => addRecord(fields, source, line))
      addName(key, source, line)
    },
  })

  function document(line: number): Visitor {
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
        if (key === 'rooms' && !isArray) return syncVisitor(rosterOf(key), () => (seen.isLazy = true))
        if (key === 'messages' && isArray) return exportVisitor(rosterOf(key))
        const source = SOURCE_OF_KEY.get(key)
        if (source) isRecord = false
        return source ? collection(source) : own.open(key, isArray, at)
      },
    }
  }

  /** The file, or an array in it: names, rows, pages, or the old `[200, {...}]` envelope. */
  const documents: Visitor = {
    scalar: (_key, value, line) => typeof value === 'string' && addName(value, 'list', line),
    open: (_key, isArray, line) => (isArray ? documents : document(line)),
  }

  await walkJson(chunks, documents, { isBraceless, onStrayLine: notices.addStrayLine })
  const source = SOURCES.find((name) => rosterOf(name).size > 0)
  if (!source) throw whyNoServers(seen.lastDocument, notices)
  if (source === 'state' && seen.membersOmitted)
    notices.add('The response omits members and has no servers_in_room, so the room may have more servers than these.')
  if (source === 'rooms' && seen.isLazy)
    notices.add('The response lists only some members of a room, so the rooms may have more servers than these.')
  if ((seen.lastDocument.get('nexttoken') ?? null) !== null)
    notices.add('The last page has a next_token, so the homeserver has more destinations than these.')

  const roster = rosterOf(source)
  hints.applyTo(roster)
  // Many members on one server are no repetition.
  if (!['servers_in_room', 'destinations', 'list'].includes(source)) roster.duplicates = 0
  return { format: FORMATS[source], roster }
}

function whyNoServers(document: Fields, notices: Notices): Error {
  const [errcode, error] = ['errcode', 'error'].map((name) => excerpt(withoutSecrets(String(document.get(name) ?? ''))))
  if (errcode) return unreadable(`it is an error from a homeserver, not a list of servers: ${errcode} ${error}`.trim())
  const expected =
    'servers_in_room, joined members in state, pdus, chunk, rooms or messages, joined, members or destinations'
  return unreadable(
    [`this JSON names no servers. Fedlens looks for ${expected}.`, ...notices.list().slice(0, 1)].join(' '),
  )
}
