import { formatCount, plural } from '../basics/text.ts'
import { formatInterval, isFailing } from '../homeserver/destination.ts'
import type { RoomResult, RoomServer, RoomServerStatus } from './result.ts'

type TraceState = 'has-event' | 'lacks-event' | 'joined-later' | 'no-answer'

/** What a server's cell and row show: its status, or in a trace whether it has the message. */
export type RoomServerState = RoomServerStatus | TraceState

export const SERVER_LABELS: Record<RoomServerState, string> = {
  own: 'Your homeserver',
  receiving: 'Caught up',
  answering: 'Reachable',
  'backing-off': 'Backing off',
  owed: 'Undelivered',
  unreachable: 'Unreachable',
  refusing: 'Refusing',
  untested: 'Not tested',
  admits: 'Would let you in',
  'in-room': 'In the room',
  'not-in-room': 'Not in the room',
  'cannot-authorise': 'Cannot let you in',
  'has-event': 'Has it',
  'lacks-event': 'Missing it',
  'joined-later': 'Joined later',
  'no-answer': 'No answer',
}

/** The same states as the steps of a check, so that both have the same marks and colours. */
export const SERVER_MARKS = {
  own: 'ok',
  receiving: 'ok',
  answering: 'ok',
  'backing-off': 'failed',
  owed: 'warning',
  unreachable: 'failed',
  refusing: 'failed',
  untested: 'unknown',
  admits: 'ok',
  'in-room': 'ok',
  'not-in-room': 'absent',
  'cannot-authorise': 'warning',
  'has-event': 'ok',
  'lacks-event': 'failed',
  'joined-later': 'absent',
  'no-answer': 'unknown',
} as const satisfies Record<RoomServerState, string>

const BEHIND: readonly RoomServerStatus[] = ['backing-off', 'owed', 'unreachable', 'refusing']

/** Whether this homeserver's messages do not get there. */
export const isBehind = ({ standing }: RoomServer) => BEHIND.includes(standing)

export function traceStateOf({ hasEvent, wasInRoom, outcome }: RoomServer): TraceState | 'untested' {
  if (hasEvent === null) return outcome === 'not-tried' ? 'untested' : 'no-answer'
  if (hasEvent) return 'has-event'
  return wasInRoom === false ? 'joined-later' : 'lacks-event'
}

export const serverStateOf = (server: RoomServer, { event }: Pick<RoomResult, 'event'>): RoomServerState =>
  event === null ? server.standing : traceStateOf(server)

export const membersOn = (servers: readonly RoomServer[]) =>
  servers.reduce((sum, { members }) => sum + (members ?? 0), 0)

/** "41 of 1,203 members, on 7 servers, are …" */
export function peopleOn(some: readonly RoomServer[], all: readonly RoomServer[], one: string, many: string): string {
  const members = membersOn(some)
  const share = `${formatCount(members)} of ${plural(membersOn(all), 'member')}`
  return `${share}, on ${plural(some.length, 'server')}, ${members === 1 ? one : many}`
}

export const describeBackoff = ({ backoff }: RoomServer) =>
  backoff && isFailing(backoff) ? formatInterval(backoff.retryIntervalMs) : ''

export function describeUndelivered({ isOwed }: RoomServer): string {
  if (isOwed === null) return ''
  return isOwed ? 'Yes' : 'No'
}

/** Whether the admin API has said anything of the servers. */
export const hasRecords = ({ servers }: RoomResult) =>
  servers.some(({ backoff, isOwed }) => backoff !== null || isOwed !== null)

const NOT_FAILING: readonly RoomServerState[] = [
  'own',
  'receiving',
  'answering',
  'has-event',
  'untested',
  'joined-later',
]

function rankOf(state: RoomServerState): number {
  if (state === 'lacks-event') return 0
  return NOT_FAILING.includes(state) ? 2 : 1
}

/** In a joined room, the failing servers come first. Before a join, the order is the join's. */
export function failingFirst(report: RoomResult): RoomServer[] {
  if (report.question === 'joining') return report.servers
  return report.servers
    .map((server) => ({ server, rank: rankOf(serverStateOf(server, report)) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ server }) => server)
}
