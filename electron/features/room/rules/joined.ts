import { groupsOf } from '../../../../shared/basics/groups.ts'
import { parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import { excerpt, formatCount, plural, sentences } from '../../../../shared/basics/text.ts'
import { hasTrait } from '../../../../shared/findings/codes.ts'
import { MODERATOR, UNKNOWN_SIDE, blame, blameAdmin, type Blame } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { linkTo } from '../../../../shared/room/reference.ts'
import type { RoomServer } from '../../../../shared/room/result.ts'
import { isBehind, peopleOn, SERVER_LABELS } from '../../../../shared/room/server-state.ts'
import type { SoftwareProfile } from '../../../core/probe/software-profiles.ts'
import { profileOf } from '../../../core/probe/software.ts'
import { judgeUnsent } from '../../between/rules/sender.ts'
import { lackingIn } from '../joined-servers.ts'
import type { ObservedJoinedRoom } from '../observations.ts'
import type { FoundInRoom } from '../rule.ts'

export interface JoinedFacts {
  seen: ObservedJoinedRoom
  servers: readonly RoomServer[]
  /** The room refuses this homeserver or its user, which already explains why servers are behind. */
  hasBlocker: boolean
}

const MAX_EXTREMITIES = 10
const MAX_QUOTED = 10
const MAX_VIA = 3

export const JOINED_RULES: Rule<JoinedFacts, FoundInRoom>[] = [
  {
    code: 'federation.disabled',
    find({ seen: { homeserver, isFederationOff, members } }) {
      if (!isFederationOff || members.size < 2) return null
      return {
        severity: 'error',
        blame: blameAdmin(homeserver),
        brief: `federation is turned off at ${homeserver}`,
        message: `${homeserver} has federation turned off, so it neither sends nor accepts messages.`,
        evidence: [
          { kind: 'exchange', request: `The federation version of ${homeserver}`, answer: 'Federation is disabled.' },
        ],
      }
    },
  },
  {
    code: 'federation.not-sending',
    find({ seen: { unsent, homeserver, outboundResults } }) {
      // Synapse queues nothing for a server that its allow-list leaves out.
      const isAllowed = unsent !== null && outboundResults.get(unsent.server)?.cause !== 'federation.allow-list'
      return isAllowed ? judgeUnsent(homeserver, unsent.server, unsent) : null
    },
  },
  {
    code: 'room.upgraded',
    find({ seen: { tombstone, homeserver }, servers }) {
      if (!tombstone) return null
      const { successor, sender } = tombstone
      const names = [...(sender === null ? [] : [serverIn(sender)]), ...servers.map(({ server }) => server)]
      const via = [...new Set(names)].filter((name) => parseServerName(name)).slice(0, MAX_VIA)
      const common = { severity: 'warning', brief: 'the room has been replaced' } as const
      if (successor === null) {
        const message = 'This room has a tombstone that names no new room, so clients show the room as closed.'
        return {
          ...common,
          blame: MODERATOR,
          message,
          evidence: ['m.room.tombstone'],
          advice: 'Ask a moderator where the room has gone.',
        }
      }
      return {
        ...common,
        blame: blame('user', `Nothing is broken: the members on ${homeserver} must move to the new room.`),
        next: { command: 'room', room: successor, via },
        message: `This room was upgraded, and the new room is ${excerpt(successor, 255)}. Members who have moved may no longer read this one.`,
        evidence: [
          `m.room.tombstone: "replacement_room": "${excerpt(successor, 255)}"`,
          sender !== null && `Set by ${excerpt(sender, 255)}`,
        ],
        advice: 'Join the new room.',
        snippets: [{ label: 'The new room', code: linkTo({ room: successor, via }) }],
      }
    },
  },
  {
    code: 'room.behind',
    find({ seen, servers, hasBlocker }) {
      if (hasBlocker || seen.isFederationOff) return null
      const lacking = new Set(lackingIn(servers))
      const behind = servers.filter((one) => isBehind(one) || lacking.has(one))
      if (behind.length === 0) return null
      const groups = groupsOf(behind, reasonOf)
      const reasons = groups.map(([reason]) => reason)
      const brief = behind.some((one) => !isBehind(one))
        ? peopleOn(behind, servers, 'is missing messages', 'are missing messages')
        : peopleOn(behind, servers, 'is not getting your messages', 'are not getting your messages')
      const labelOf = (one: RoomServer) => SERVER_LABELS[lacking.has(one) ? 'lacks-event' : one.standing]
      const quote = (one: RoomServer) =>
        `${excerpt(one.server, 100)} (${plural(one.members ?? 0, 'member')}): ${labelOf(one)}. ${one.detail}`
      const more = behind.length - MAX_QUOTED
      return {
        severity: 'warning',
        blame: blameByHomeserver(seen, behind) ?? blameFor(reasons, behind, seen.homeserver),
        isUncertain: reasons.includes('maybe-joined-later'),
        brief,
        message: sentences(
          ...groups.map(
            ([reason, some]) => `${plural(some.length, 'server is', 'servers are')} ${REASONS[reason].clause}.`,
          ),
        ),
        evidence: [...behind.slice(0, MAX_QUOTED).map(quote), more > 0 && `and ${formatCount(more)} more`],
        advice: sentences(...reasons.map((reason) => adviceFor(reason, profileOf(seen.software)))),
      }
    },
  },
  {
    code: 'room.extremities',
    find({ seen: { facts, homeserver, software } }) {
      const count = facts.forwardExtremities ?? 0
      if (count <= MAX_EXTREMITIES) return null
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver),
        brief: `${formatCount(count)} forward extremities make every send slow`,
        message: `The room has ${formatCount(count)} forward extremities on ${homeserver}. These are unmerged branches of its history, and the homeserver must resolve their state for every event.`,
        evidence: [
          `The admin API counts ${formatCount(count)} forward extremities. Up to ${MAX_EXTREMITIES} are usual.`,
        ],
        advice: `Send ${plural(Math.ceil((count - MAX_EXTREMITIES) / (MAX_EXTREMITIES - 1)), 'message')} in the room from ${homeserver}. Each message merges up to ten extremities. ${software === 'Synapse' ? 'Synapse does this by itself, unless cleanup_extremities_with_dummy_events is off or no local user may send in the room. ' : ''}Delete extremities through the admin API only as a last resort.`,
      }
    },
  },
]

type BehindReason =
  | 'down'
  | 'outbound'
  | 'allow-list'
  | 'diverged'
  | 'needs-reset'
  | 'backing-off'
  | 'undelivered'
  | 'missed'
  | 'maybe-joined-later'

function reasonOf({ standing, outcome, cause, wasInRoom }: RoomServer): BehindReason {
  if (standing === 'refusing') return 'diverged'
  if (cause === 'federation.allow-list') return 'allow-list'
  if (standing === 'unreachable') return hasTrait(cause, 'depends-on-sender') ? 'outbound' : 'down'
  if (standing === 'backing-off') return outcome === 'reachable' ? 'needs-reset' : 'backing-off'
  if (standing === 'owed') return 'undelivered'
  return wasInRoom === null ? 'maybe-joined-later' : 'missed'
}

const REASONS: Record<BehindReason, { clause: string; advice: string }> = {
  down: {
    clause: 'down or misconfigured',
    advice: 'A server that is down can be fixed only by its own admin, and gets the missed messages when it is back.',
  },
  outbound: {
    clause: 'unreachable from your homeserver',
    advice: 'To find the cause, test both directions with a server that your homeserver cannot reach.',
  },
  'allow-list': {
    clause: 'blocked by an allow-list or a block list, on your side or the other',
    advice: 'Test both directions with such a server, to see whose setting keeps the other out and how to change it.',
  },
  diverged: {
    clause: "dropping this user's events, because the room's state is different there",
    advice:
      'If a server has lost the room, its users must join again. If it sees you as not a member, banned or denied, your homeserver has missed that event: leave the room and join again.',
  },
  'maybe-joined-later': {
    clause: 'missing the message, but may have joined after it was sent',
    advice:
      'A server that joined later fetches older messages when one of its users scrolls back. That is not a fault.',
  },
  'needs-reset': {
    clause: 'reachable again, but your homeserver is still backing off',
    advice: 'Reset the servers that are reachable. Your homeserver then sends the undelivered messages.',
  },
  'backing-off': {
    clause: 'not getting messages, because your homeserver is backing off after earlier failures',
    advice: "Triage the room's failing servers, and reset those that answer again.",
  },
  undelivered: {
    clause: 'waiting for undelivered messages, although your homeserver is not backing off',
    advice:
      'Synapse retries for up to 20 minutes before it shows a failure. After a reset, a federation sender worker needs up to a minute, plus 5 seconds for each destination with undelivered messages. If messages to a reachable server stay undelivered for longer, restart Synapse or its federation sender.',
  },
  missed: {
    clause: 'missing the message, for an unknown reason',
    advice:
      "The sender's homeserver delivers a message, and its admin can see a backoff and reset it. When the next message arrives, a server usually fetches the ones that it missed.",
  },
}

function adviceFor(reason: BehindReason, software: SoftwareProfile): string {
  if (reason !== 'needs-reset' || software.name === null || software.destinationsApi) return REASONS[reason].advice
  return `A message from such a server ends the backoff, and so does a restart of ${software.name}.`
}

/** Null unless the homeserver's own error names the same side for each of these servers. */
function blameByHomeserver({ homeserver, outboundResults }: ObservedJoinedRoom, behind: RoomServer[]): Blame | null {
  const sides = behind.map(({ server, cause }) => {
    const result = outboundResults.get(server)
    if (result?.cause !== cause) return null
    if (result.reason === 'remote-block-list') return server
    return result.reason === 'own-block-list' || result.reason === 'certificate' ? homeserver : null
  })
  const [side] = sides
  return side && sides.every((each) => each === side) ? blameAdmin(side) : null
}

function blameFor(reasons: BehindReason[], behind: RoomServer[], homeserver: string): Blame {
  const [reason] = reasons
  if (reasons.length > 1) return blame('unknown', 'There are several causes, so no single admin can fix this.')
  if (reason === 'needs-reset') return blameAdmin(homeserver)
  if (reason === 'backing-off') return blame('unknown', 'Test those servers, to see which are still down.')
  if (reason !== 'down') return UNKNOWN_SIDE
  const [only, ...more] = behind
  return only && more.length === 0
    ? blameAdmin(only.server)
    : blame('other-admins', 'The admins of those servers must act.')
}
