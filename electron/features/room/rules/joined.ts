import { groupsOf } from '../../../../shared/basics/groups.ts'
import { parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import { excerpt, formatCount, plural } from '../../../../shared/basics/text.ts'
import { hasTrait } from '../../../../shared/findings/codes.ts'
import { MODERATOR, UNKNOWN_SIDE, blame, blameAdmin, type Blame } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { linkTo } from '../../../../shared/room/reference.ts'
import type { RoomServer } from '../../../../shared/room/result.ts'
import { isBehind, peopleOn, SERVER_LABELS } from '../../../../shared/room/server-state.ts'
import { judgeUnsent } from '../../between/rules/sender.ts'
import { sentences } from '../../check/evidence.ts'
import { lackingIn } from '../joined-servers.ts'
import type { ObservedJoinedRoom } from '../observations.ts'
import type { FoundInRoom } from '../verdict.ts'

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
    code: 'federation.not-sending',
    find({ seen: { unsent, homeserver, reaches } }) {
      // Synapse queues nothing for a server that its allow-list leaves out.
      const isListed = unsent !== null && reaches.get(unsent.server)?.cause !== 'federation.allow-list'
      return isListed ? judgeUnsent(homeserver, unsent.server, unsent) : null
    },
  },
  {
    code: 'room.upgraded',
    find({ seen: { tombstone, homeserver }, servers }) {
      if (!tombstone) return null
      const { successor, sender } = tombstone
      const names = [...(sender === null ? [] : [serverIn(sender)]), ...servers.map(({ server }) => server)]
      const via = [...new Set(names)].filter((name) => parseServerName(name)).slice(0, MAX_VIA)
      const common = { severity: 'warning', brief: 'it has been replaced' } as const
      if (successor === null) {
        const message = 'This room has a tombstone that names no successor, so clients show it as closed.'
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
        blame: blame('user', `Nothing is broken: the members on ${homeserver} must move.`),
        next: { command: 'room', room: successor, via },
        message: `This room was upgraded, and goes on as ${excerpt(successor, 255)}. Those who have moved may no longer read this one.`,
        evidence: [
          `m.room.tombstone: "replacement_room": "${excerpt(successor, 255)}"`,
          sender !== null && `Set by ${excerpt(sender, 255)}`,
        ],
        advice: 'Join the successor.',
        snippets: [{ label: 'The successor', code: linkTo({ room: successor, via }) }],
      }
    },
  },
  {
    code: 'room.behind',
    find({ seen, servers, hasBlocker }) {
      if (hasBlocker) return null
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
        blame: blameFor(reasons, behind, seen.homeserver),
        isUncertain: reasons.includes('maybe-joined-later'),
        brief,
        message: sentences(
          ...groups.map(
            ([reason, some]) => `${plural(some.length, 'server is', 'servers are')} ${REASONS[reason].clause}.`,
          ),
        ),
        evidence: [...behind.slice(0, MAX_QUOTED).map(quote), more > 0 && `and ${formatCount(more)} more`],
        advice: sentences(...reasons.map((reason) => REASONS[reason].advice)),
      }
    },
  },
  {
    code: 'room.extremities',
    find({ seen: { facts, homeserver } }) {
      const count = facts.forwardExtremities ?? 0
      if (count <= MAX_EXTREMITIES) return null
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver),
        brief: `${formatCount(count)} forward extremities make every send slow`,
        message: `The room's history has ${formatCount(count)} loose ends on ${homeserver}, whose state must be resolved for every event.`,
        evidence: [
          `The admin API counts ${formatCount(count)} forward extremities. Up to ${MAX_EXTREMITIES} are usual.`,
        ],
        advice: `Send ${plural(Math.ceil((count - MAX_EXTREMITIES) / (MAX_EXTREMITIES - 1)), 'message')} in the room from ${homeserver}: each merges up to ten. Synapse does that itself, unless cleanup_extremities_with_dummy_events is off or none of its users may send there. Deleting extremities through the admin API is a last resort.`,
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
    clause: 'down, or broken at the far end',
    advice: 'Only its own admin can mend a server that is down. What it missed is delivered once it is back.',
  },
  outbound: {
    clause: 'beyond the reach of the homeserver',
    advice: 'Test both directions with a server that the homeserver does not get through to, for the cause.',
  },
  'allow-list': {
    clause: 'kept apart from the homeserver by an allow-list',
    advice: 'The admin whose federation_domain_whitelist leaves the other out must add it, and restart Synapse.',
  },
  diverged: {
    clause: "dropping this user's events, since the room is not the same there",
    advice:
      'Where a server has lost the room, its users must join again. Where it has you as no member, or as barred, your homeserver has missed that event: leave the room and join again.',
  },
  'maybe-joined-later': {
    clause: 'without the message, and may have joined after it was sent',
    advice:
      'A server that joined later fetches older messages when one of its users scrolls back, and nothing is wrong.',
  },
  'needs-reset': {
    clause: 'answering again, but still backed off from',
    advice: 'Reset those that answer, and the homeserver sends what it held back.',
  },
  'backing-off': {
    clause: 'backed off from after earlier failures',
    advice: "Triage the room's failing servers, and reset those that answer again.",
  },
  undelivered: {
    clause: 'owed events, with no backoff in the way',
    advice:
      'Synapse retries for up to 20 minutes before it shows a failure. After a reset, a federation sender worker takes up to a minute, plus 5 seconds for each destination that is owed something. If a server answers and stays owed for longer, restart Synapse, or its federation sender.',
  },
  missed: {
    clause: 'without the message, for no reason that shows here',
    advice:
      "A message is delivered by its sender's homeserver, whose admin can see a backoff and reset it. The next message that gets through usually makes a server fetch those that it missed.",
  },
}

function blameFor(reasons: BehindReason[], behind: RoomServer[], homeserver: string): Blame {
  const [reason] = reasons
  if (reasons.length > 1) return blame('unknown', 'That is not for one admin alone to mend.')
  if (reason === 'needs-reset') return blameAdmin(homeserver)
  if (reason === 'backing-off') return blame('unknown', 'A triage shows which of them are still down.')
  if (reason !== 'down') return UNKNOWN_SIDE
  const [only, ...more] = behind
  return only && more.length === 0
    ? blameAdmin(only.server)
    : blame('other-admins', 'The admins of those servers must act.')
}
