import type { RoomServer, RoomStanding } from '../../../shared/room/report.ts'
import type { Gate } from './gates.ts'
import { describeRehearsal } from './rehearsal.ts'

const STANDINGS: Partial<Record<Gate['meets'], RoomStanding>> = {
  shut: 'unreachable',
  admits: 'admits',
  'in-room': 'in-room',
  'not-in-room': 'not-in-room',
  'cannot-authorise': 'cannot-authorise',
  unclear: 'untested',
}
const OUTCOMES = { open: 'reachable', shut: 'unreachable', unknown: 'not-tried' } as const
const UNSEEN = { members: null, hasEvent: null, wasInRoom: null, backoff: null, isOwed: null }

export const causeAt = ({ way }: Pick<Gate, 'way'>) => way.cause?.brief ?? 'its requests fail, and no reason was found'

function detailOf(gate: Gate): string {
  const { meets, rehearsal } = gate
  if (meets === 'shut') return `${gate.way.cause?.finding.title ?? 'Its requests fail'}.`
  if (meets === 'admits') return 'It accepted a rehearsed join.'
  if (meets === 'not-in-room' && !rehearsal) return 'It answers, and does not have the room.'
  if (rehearsal) return `To a rehearsed join it said: ${describeRehearsal(rehearsal)}`
  return meets === 'in-room' ? 'No join was rehearsed.' : 'It did not say whether it has the room.'
}

/** A server to join through, as a row of the report. */
export function rowOfGate(gate: Gate): RoomServer {
  const { server, meets, way } = gate
  const [outcome, cause] = [OUTCOMES[way.state], way.cause?.finding.code ?? null]
  return { server, ...UNSEEN, outcome, cause, standing: STANDINGS[meets] ?? 'refusing', detail: detailOf(gate) }
}

export function rowOfUntried(server: string): RoomServer {
  return { server, ...UNSEEN, outcome: 'not-tried', cause: null, standing: 'untested', detail: '' }
}
