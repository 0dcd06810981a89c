import { excerpt, formatCount, plural } from '../basics/text.ts'
import type { Action } from '../findings/action.ts'
import { hasTrait } from '../findings/codes.ts'
import { isFailing } from '../homeserver/destination.ts'
import { reportFinding, textBlock, type Block, type Report, type Suggestion, type Table } from '../report/report.ts'
import { DEMO_SERVER_NAME } from './demo-rooms.ts'
import { isAlias, type RoomReference } from './reference.ts'
import type { RoomResult, RoomServer } from './result.ts'
import {
  describeBackoff,
  describeUndelivered,
  failingFirst,
  hasRecords,
  SERVER_LABELS,
  SERVER_MARKS,
  serverStateOf,
} from './server-state.ts'

const MAX_SERVERS = 20

/** `asked` is the room as the user named it, which a further test names again. */
export function roomToReport(result: RoomResult, asked: RoomReference): Report {
  const { verdict, conclusive, summary, betterLink, findings, more, notes } = result
  const link = { kind: 'snippet', id: 'better-link', title: 'A better link to join with', noun: 'link' } as const
  return {
    verdict,
    conclusive,
    headline: summary,
    detail: [titleOf(result), ...factsIn(result)].join(' · '),
    overview: betterLink === null ? [] : [{ ...link, text: betterLink }],
    findings: findings.map((finding) => ({
      ...reportFinding(finding),
      message: `${finding.message} ${finding.blame.sentence}`,
    })),
    blocks: [...serversBlock(result), ...textBlock({ id: 'notes', title: 'Notes', paragraphs: notes })],
    next: nextSteps(result),
    untested: [
      ...more.map(({ needs, adds }): Suggestion => ({
        text: adds,
        action: { command: 'room', ...asked, with: needs },
      })),
      ...inboundTest(result),
    ],
    testedAt: result.finishedAt,
  }
}

/** A joined room's diagnosis tests only what the homeserver sends. */
function inboundTest({ question, servers, homeserver, findings }: RoomResult): Suggestion[] {
  if (question !== 'joined' || servers.length < 2 || findings[0]?.code === 'federation.disabled') return []
  // The demo's homeserver has no address of its own to check.
  if (homeserver === DEMO_SERVER_NAME) return []
  const text = `Whether other servers can send messages to ${homeserver}. A check tests that.`
  return [{ text, action: { command: 'check', server: homeserver } }]
}

type ServerColumn = Table['columns'][number] & { cell: (row: RoomServer) => string }

function serversBlock(result: RoomResult): Block[] {
  const { servers, question } = result
  if (servers.length === 0) return []
  const members: ServerColumn = { header: 'Members', isNumber: true, cell: (row) => formatCount(row.members ?? 0) }
  const records: ServerColumn[] = [
    { header: 'Backoff', cell: describeBackoff },
    { header: 'Undelivered', cell: describeUndelivered },
  ]
  const columns: ServerColumn[] = [
    { header: 'Server', cell: (row) => excerpt(row.server, 60) },
    ...(question === 'joined' ? [members] : []),
    { header: 'State', cell: (row) => SERVER_LABELS[serverStateOf(row, result)] },
    ...(hasRecords(result) ? records : []),
    { header: '', isQuiet: true, cell: (row) => excerpt(row.detail, 120) },
  ]
  const rows = failingFirst(result)
    .slice(0, MAX_SERVERS)
    .map((row) => ({ status: SERVER_MARKS[serverStateOf(row, result)], cells: columns.map(({ cell }) => cell(row)) }))
  const omitted = servers.length - rows.length
  return [{ kind: 'table', id: 'servers', title: serversHeading(result), columns, rows, omitted }]
}

/** A reset where a sweep has shown who answers, or else the triage that finds out. */
function endOfBackoff({ servers, homeserver, room, sweepId }: RoomResult): Action | null {
  const failing = servers.filter(({ backoff }) => backoff && isFailing(backoff))
  const backingOff = failing.filter(({ standing }) => standing === 'backing-off')
  const answering = backingOff.filter(({ outcome }) => outcome === 'reachable').map(({ server }) => server)
  if (answering.length > 0) return { command: 'reset', homeserver, servers: answering, room }
  const isUntried = backingOff.length > 0 || (failing.length > 0 && sweepId === null)
  return isUntried ? { command: 'triage', homeserver, room: { id: room, failing: failing.length } } : null
}

/** A server whose fault, or whose state, only a test of both directions explains. */
function serverToTest({ servers, findings, homeserver, question, conclusive }: RoomResult): RoomServer | undefined {
  const others = servers.filter(({ server }) => server !== homeserver)
  const unreachable = others.filter(({ standing }) => standing === 'unreachable')
  const isLinkAtFault = findings.some(({ code }) => !code.startsWith('room.'))
  if (question === 'joined' || findings.some(({ code }) => code === 'room.unreachable')) {
    // This computer already has the cause for a server that is down.
    const unexplained = unreachable.find(({ cause }) => cause === null || hasTrait(cause, 'depends-on-sender'))
    const behind = unexplained ?? unreachable[0] ?? others.find(({ standing }) => standing === 'owed')
    // A room's diagnosis does not show whether other servers' messages arrive here.
    return behind ?? (isLinkAtFault || findings.length === 0 ? others[0] : undefined)
  }
  const last = others.find(({ standing }) => standing !== 'unreachable' && standing !== 'not-in-room')
  return isLinkAtFault || (!conclusive && findings.length === 0 && last?.isReached === null) ? last : undefined
}

function nextSteps(result: RoomResult): Suggestion[] {
  const { findings, betterLink, homeserver } = result
  const [root] = findings
  // A better link is itself the next step, and no reset gets past an ACL.
  if (betterLink !== null || root?.code === 'room.acl-denies') return []
  const reset = root && endOfBackoff(result)
  const other = serverToTest(result)?.server
  const steps: Suggestion[] = []
  if (reset) steps.push({ text: 'To reset the servers that answer again:', action: reset })
  if (other !== undefined) {
    const text = `To test both directions between ${homeserver} and ${excerpt(other, 100)}:`
    steps.push({ text, action: { command: 'between', own: homeserver, other } })
  }
  return steps
}

const JOIN_RULES = new Map([
  ['public', 'open to anyone'],
  ['invite', 'by invite'],
  ['knock', 'by invite or knock'],
  ['restricted', 'for members of other rooms'],
  ['knock_restricted', 'by knock, or for members of other rooms'],
])

/** What is known of the room, in a few words each. */
export function factsIn({ facts, question, servers }: RoomResult): string[] {
  const { members, version, joinRule, forwardExtremities } = facts
  const where = question === 'joined' ? ` on ${plural(servers.length, 'server')}` : ''
  return [
    members !== null && plural(members, 'member') + where,
    joinRule !== null && (JOIN_RULES.get(joinRule) ?? `join rule "${joinRule}"`),
    version !== null && `room version ${version}`,
    forwardExtremities !== null && plural(forwardExtremities, 'forward extremity', 'forward extremities'),
  ].filter((fact) => fact !== false)
}

export const titleOf = ({ facts, alias, room }: RoomResult) => facts.name ?? alias ?? room

export function serversHeading({ room, question, event }: Pick<RoomResult, 'room' | 'question' | 'event'>): string {
  if (isAlias(room)) return "The alias's server"
  if (question === 'joining') return 'Servers to join through'
  return event === null ? 'Servers in the room' : 'Who has this message'
}
