import type { Scalar, Visitor } from '../../../core/files/json-walk.ts'
import { columnKey, HINT_COLUMNS, SERVER_COLUMNS } from '../columns.ts'

/** The few fields of an event, a row or a response that matter, by their `columnKey`. */
export type Fields = Map<string, Scalar>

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
export function recordVisitor(done: (fields: Fields) => void): Required<Visitor> {
  const fields: Fields = new Map()
  const content: Visitor = {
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
export function joinedUserOf(fields: Fields): string | null {
  const isJoin = fields.get('type') === 'm.room.member' && fields.get('membership') === 'join'
  return isJoin ? String(fields.get('statekey') ?? '') : null
}

/** A row of the admin API, of `sqlite3 -json`, or of Fedlens's own JSON. */
export function rowOf(fields: Fields): { name: string; interval: string } | null {
  const firstOf = (columns: string[]) => columns.map((name) => fields.get(name)).find((value) => value !== undefined)
  const name = firstOf(SERVER_COLUMNS)
  // An event has a `user_id` too.
  if (name === undefined || fields.has('statekey')) return null
  return { name: String(name), interval: String(firstOf(HINT_COLUMNS) ?? '') }
}
