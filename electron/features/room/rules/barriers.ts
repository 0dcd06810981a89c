import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { CODES, type Code } from '../../../../shared/findings/codes.ts'
import { MODERATOR, UNKNOWN_SIDE, blame, blameAdmin } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { linkTo, serverOfRoom } from '../../../../shared/room/reference.ts'
import { sentences } from '../../check/evidence.ts'
import type { Bar } from '../acl.ts'
import type { Barrier } from '../barriers.ts'
import type { Joined, Joining } from '../observe/observations.ts'
import type { FoundInRoom } from '../rule.ts'

export interface Barred {
  seen: Joining | Joined
  barriers: readonly Barrier[]
  /** A server that has the room. */
  resident: string | null
}

type Wording = Pick<FoundInRoom, 'brief' | 'message' | 'advice'> & Partial<FoundInRoom>

function barrierRule<Kind extends Barrier['kind']>(
  kind: Kind,
  code: Code,
  word: (barrier: Barrier & { kind: Kind }, barred: Barred) => Wording,
): Rule<Barred, FoundInRoom> {
  return {
    code,
    find(barred) {
      const barrier = barred.barriers.find((one): one is Barrier & { kind: Kind } => one.kind === kind)
      if (!barrier) return null
      const { evidence } = barrier
      return { severity: 'error', blame: MODERATOR, evidence, ...word(barrier, barred) }
    },
  }
}

function mendingAcl(bar: Bar | null, homeserver: string): string {
  const host = withoutPort(homeserver)
  if (bar?.kind === 'ip-literal') return 'set "allow_ip_literals" to true'
  if (bar?.kind === 'denied') return `take "${excerpt(bar.glob, 100)}" out of "deny"`
  return bar ? `add "${host}", with no port, or "*" to "allow"` : `let ${host} through`
}

const ENTRY_BY = new Map([
  ['invite', { needs: 'an invite', advice: 'Ask a member to invite you.' }],
  [
    'knock',
    { needs: 'an invite or a knock', advice: 'Knock ("Ask to join" in most clients), or ask a member for an invite.' },
  ],
  [
    'restricted',
    {
      needs: 'membership of another room, or an invite',
      advice: 'Join the space or room that it admits members of, or ask a member for an invite.',
    },
  ],
  [
    'knock_restricted',
    {
      needs: 'membership of another room, a knock or an invite',
      advice:
        'Join the space or room that it admits members of, knock ("Ask to join" in most clients), or ask a member for an invite.',
    },
  ],
])
const ENTRY_HIDDEN = {
  needs: 'an invite, or else membership of another room',
  advice: 'Ask a member to invite you, or which space to join first.',
}
const MAX_LINKS = 3

const unvouchedBy = (server: string): Wording => ({
  blame: blame('member', 'A member of the room must let you in.'),
  brief: `it needs membership of another room, which ${server} cannot vouch for`,
  message: `A join needs membership of another room, or an invite. ${server} cannot vouch for that membership: it is not in the other room, or none of its users here may invite.`,
  advice: 'Ask a member for an invite, or join through a server that is in both rooms and has a moderator here.',
})

/** In the order that a join meets them. */
export const BARRIER_RULES: Rule<Barred, FoundInRoom>[] = [
  barrierRule('blocked', 'room.blocked', (_barrier, { seen: { homeserver } }) => ({
    blame: blameAdmin(homeserver),
    brief: `it is blocked on ${homeserver}`,
    message: `An admin of ${homeserver} has blocked this room, so that none of its users can join.`,
    advice: 'If that is no longer wanted, send {"block": false} by PUT to /_synapse/admin/v1/rooms/ROOM_ID/block.',
  })),
  barrierRule('acl', 'room.acl-denies', ({ bar, sender, evidence }, { seen: { homeserver, kind } }) => ({
    brief: `the room's server ACL bars ${homeserver}`,
    message: sentences(
      `The room's server ACL bars ${homeserver}.`,
      kind === 'joined'
        ? 'The other servers drop its events, yet answer each transaction with 200, so Synapse shows them as healthy and caught up.'
        : 'That holds for each of its users, invited or not.',
    ),
    evidence: [...evidence, sender !== null && `Set by ${excerpt(sender, 255)}`],
    advice: sentences(
      `Ask a moderator on another server to ${mendingAcl(bar, homeserver)} in the room's m.room.server_acl.`,
      'If a moderation bot keeps that list, the change must be made in its ban list.',
      kind === 'joined' && 'Messages that were dropped are not sent again.',
    ),
  })),
  barrierRule('version', 'room.version-unsupported', ({ version, evidence }, { seen }) => {
    const { homeserver } = seen
    const known = seen.kind === 'joining' ? seen.versions : null
    const isExperimental = version !== null && !/^\d+$/.test(version)
    const named = version === null ? "the room's version" : `room version ${version}`
    return {
      blame: blameAdmin(homeserver),
      brief: `${homeserver} does not know ${named}`,
      message: `${homeserver} does not know ${named}, so it cannot take part.`,
      evidence: [...evidence, known && `${homeserver} knows: ${excerpt(known.join(', '), 300)}`],
      advice: isExperimental
        ? `That version is not in the specification. Turn it on among the experimental features of ${homeserver}, if its software has it, or ask the room's moderators to move to a stable version.`
        : `Upgrade ${homeserver} to a current release.`,
    }
  }),
  barrierRule('not-federated', 'room.not-federated', (_barrier, { seen }) => ({
    blame: blame('nobody', 'No setting can change that.'),
    brief: 'it was created without federation',
    message: `This room was created with "m.federate": false, so only users of ${seen.kind === 'joined' ? seen.homeserver : "its creator's server"} can be in it, invited or not.`,
    advice:
      'That cannot be changed, and an upgrade keeps it. Create a new room without the setting, or use an account on that server.',
  })),
  barrierRule('banned', 'room.banned', ({ isCurrent }, { seen: { userId, homeserver } }) => ({
    advice: `Ask a moderator of the room to unban ${userId}.`,
    ...(isCurrent
      ? { brief: 'this user is banned from it', message: `${userId} is banned from this room.` }
      : {
          severity: 'warning',
          isDoubtful: true,
          title: CODES['room.banned'].narrower.earlier,
          brief: 'this user was banned from it, and may still be',
          message: `${userId} was banned from this room. ${homeserver} is no longer in it, and would not have heard if the ban was lifted.`,
        }),
  })),
  barrierRule(
    'invite-only',
    'room.invite-only',
    ({ rule, allowedRooms, isCertain, unableServer }, { seen, resident }) => {
      if (unableServer !== undefined) return unvouchedBy(unableServer)
      const { needs, advice } =
        ENTRY_BY.get(rule ?? '') ?? (rule === null ? ENTRY_HIDDEN : { ...ENTRY_HIDDEN, needs: 'an invite' })
      const hasKnocked = seen.kind === 'joining' && seen.membership.kind === 'knock'
      const linkOf = (room: string) => linkTo({ room, via: [serverOfRoom(room) ?? resident ?? []].flat() })
      return {
        isDoubtful: !isCertain,
        blame: blame('member', 'Nothing is broken: a member of the room must let you in.'),
        brief: `it needs ${needs}`,
        message: sentences(
          `A join needs ${needs}.`,
          hasKnocked && `${seen.userId} has knocked, and has had no answer yet.`,
        ),
        advice: hasKnocked ? 'Wait until a moderator answers the knock with an invite.' : advice,
        snippets: allowedRooms.slice(0, MAX_LINKS).map((room, index) => ({
          label: index === 0 ? 'It admits members of' : `Or of (${index + 1})`,
          code: linkOf(room),
        })),
      }
    },
  ),
  barrierRule('other', 'room.refused', ({ server, words }) => ({
    blame: UNKNOWN_SIDE,
    brief: `${server} refuses the join`,
    message: `${server} refuses the join, and says: "${words}".`,
    advice: `Show these words to a moderator of the room, or to the admin of ${server}.`,
  })),
]
