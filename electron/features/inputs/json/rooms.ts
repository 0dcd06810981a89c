import { detached } from '../../../core/files/chunks.ts'
import type { Visitor } from '../../../core/files/json-walk.ts'
import { LIMITS } from '../../../core/files/limits.ts'
import { tooManyEntries, type Roster } from '../../../core/files/roster.ts'
import { joinedUserOf, recordVisitor, type Fields } from './records.ts'

/** A room's timeline comes after its state, whichever the JSON has first, and `state_after` comes after both. */
const RANKS = new Map<string | null, number>([
  ['state', 0],
  ['required_state', 0],
  ['timeline', 1],
  ['state_after', 2],
  ['org.matrix.msc4222.state_after', 2],
])

/** The last word on each user of one room. */
function memberships(roster: Roster) {
  const users = new Map<string, { isJoined: boolean; rank: number; line: number }>()
  return {
    add(fields: Fields, rank: number, line: number): void {
      const user = String(fields.get('statekey') ?? '')
      if (fields.get('type') !== 'm.room.member' || rank < (users.get(user)?.rank ?? 0)) return
      users.set(detached(user), { isJoined: joinedUserOf(fields) !== null, rank, line })
      if (users.size > LIMITS.entries) throw tooManyEntries(line)
    },
    /** Adds the servers of those who are joined, and returns how many these are. */
    finish(): number {
      const joined = [...users].filter(([, { isJoined }]) => isJoined)
      for (const [user, { line }] of joined) roster.add(user, line)
      return joined.length
    },
  }
}

const events = (onEvent: (fields: Fields, line: number) => void): Visitor => ({
  open: (_key, _isArray, line) => recordVisitor((fields) => onEvent(fields, line)),
})

function roomVisitor(roster: Roster, onLazy: () => void): Visitor {
  const members = memberships(roster)
  let stated = 0
  const summary: Visitor = {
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

/** The `rooms` of `/sync`, of which only the joined count, or of sliding sync. `onLazy` hears of a room that has more members. */
export function syncVisitor(roster: Roster, onLazy: () => void): Visitor {
  const joined: Visitor = { open: () => roomVisitor(roster, onLazy) }
  return {
    open(key) {
      if (key === 'join') return joined
      return key?.startsWith('!') ? roomVisitor(roster, onLazy) : undefined
    },
  }
}

/** The `messages` of Element's export: whoever is joined at its end, and whoever sent anything but a membership. */
export function exportVisitor(roster: Roster): Visitor {
  const members = memberships(roster)
  return {
    ...events((fields, line) => {
      const sender = fields.get('sender')
      if (fields.get('type') === 'm.room.member') members.add(fields, 0, line)
      else if (typeof sender === 'string' && sender.startsWith('@')) roster.add(sender, line)
    }),
    close: () => void members.finish(),
  }
}
