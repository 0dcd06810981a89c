import type { Stop } from './observe/observations.ts'
import { answerIn, type Answer } from './rehearsal.ts'
import { wayOf, type Way } from './way.ts'

/** What a join meets at one server. `in-room` is where it could not be rehearsed, but the server has the room. */
export interface Gate extends Stop {
  way: Way
  meets: Answer | 'shut' | 'in-room'
}

const AT_HOME: Way = { state: 'open', isReached: true, cause: null, unroutedAliases: null, endsJoin: false, rest: [] }
const BY_SUMMARY = { shown: 'in-room', hidden: 'in-room', 'not-in-room': 'not-in-room', unknown: 'unclear' } as const

export function gateOf(stop: Stop): Gate {
  const way = stop.pair ? wayOf(stop.pair) : AT_HOME
  if (way.state === 'shut') return { ...stop, way, meets: 'shut' }
  const answer = answerIn(stop.rehearsal)
  // A homeserver that cannot vouch for its own user joins through those that can, whatever the link says.
  const isOpen = answer === 'unclear' || (answer === 'cannot-authorise' && !stop.pair)
  return { ...stop, way, meets: isOpen ? BY_SUMMARY[stop.summary.kind] : answer }
}

/** Whether the server has the room and can be asked, so that a link may name it. */
export const isEntrance = ({ meets }: Gate) => !['shut', 'not-in-room', 'cannot-authorise', 'unclear'].includes(meets)

/** Whether a join gets its answer here, and tries no further server. */
export const isLast = (gate: Gate) => isEntrance(gate) || gate.way.endsJoin
