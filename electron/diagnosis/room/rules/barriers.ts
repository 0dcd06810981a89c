import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { whoMustAct } from '../../../../shared/between/wording.ts'
import { linkTo, serverOfRoom } from '../../../../shared/rooms/reference.ts'
import type { Joined, Joining } from '../../../probe/room/observations.ts'
import { lines, sentences } from '../../evidence.ts'
import type { Described } from '../../rule.ts'
import type { Bar } from '../acl.ts'
import type { Barrier } from '../barriers.ts'
import { MODERATOR_MUST_ACT, type RoomJudgement, type RoomRule } from '../rule.ts'

export interface Barred {
  seen: Joining | Joined
  barriers: readonly Barrier[]
  /** A server that has the room. */
  resident: string | null
}

type Wording = Pick<RoomJudgement, 'brief' | 'message' | 'advice'> & Partial<RoomJudgement>

function barrierRule<Kind extends Barrier['kind']>(
  kind: Kind,
  described: Omit<Described, 'stage'> & Partial<Pick<RoomRule<Barred>, 'severities'>>,
  word: (barrier: Barrier & { kind: Kind }, barred: Barred) => Wording,
): RoomRule<Barred> {
  return {
    severities: ['error'],
    stage: 'send',
    ...described,
    find(barred) {
      const barrier = barred.barriers.find((one): one is Barrier & { kind: Kind } => one.kind === kind)
      if (!barrier) return null
      const { evidence } = barrier
      return { severity: 'error', side: null, who: MODERATOR_MUST_ACT, evidence, ...word(barrier, barred) }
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
  who: 'A member of the room must let you in.',
  brief: `it needs membership of another room, which ${server} cannot vouch for`,
  message: `A join needs membership of another room, or an invite. ${server} cannot vouch for that membership: it is not in the other room, or none of its users here may invite.`,
  advice: 'Ask a member for an invite, or join through a server that is in both rooms and has a moderator here.',
})

/** In the order that a join meets them. */
export const BARRIER_RULES: RoomRule<Barred>[] = [
  barrierRule(
    'blocked',
    {
      code: 'room.blocked',
      title: 'Blocked on this homeserver',
      meaning: "The homeserver's own admin has blocked the room, so none of its users can join.",
      fix: 'Lift the block through the admin API.',
    },
    (_barrier, { seen: { homeserver } }) => ({
      side: homeserver,
      who: whoMustAct({ side: homeserver }),
      brief: `it is blocked on ${homeserver}`,
      message: `An admin of ${homeserver} has blocked this room, so that none of its users can join.`,
      advice: 'If that is no longer wanted, send {"block": false} by PUT to /_synapse/admin/v1/rooms/ROOM_ID/block.',
    }),
  ),
  barrierRule(
    'acl',
    {
      code: 'room.acl-denies',
      title: "The room's ACL bars this homeserver",
      meaning:
        "The room's server ACL bars this homeserver. After a join, the others drop its events, while Synapse shows them as healthy and caught up.",
      fix: 'Ask a moderator on another server to change m.room.server_acl.',
    },
    ({ bar, sender, evidence }, { seen: { homeserver, kind } }) => ({
      brief: `the room's server ACL bars ${homeserver}`,
      message: sentences(
        `The room's server ACL bars ${homeserver}.`,
        kind === 'joined'
          ? 'The other servers drop its events, yet answer each transaction with 200, so Synapse shows them as healthy and caught up.'
          : 'That holds for each of its users, invited or not.',
      ),
      evidence: lines(evidence, sender !== null && `Set by ${excerpt(sender, 255)}`),
      advice: sentences(
        `Ask a moderator on another server to ${mendingAcl(bar, homeserver)} in the room's m.room.server_acl.`,
        'If a moderation bot keeps that list, the change must be made in its ban list.',
        kind === 'joined' && 'Messages that were dropped are not sent again.',
      ),
    }),
  ),
  barrierRule(
    'version',
    {
      code: 'room.version-unsupported',
      title: 'The homeserver is too old for the room',
      meaning: "This homeserver does not know the room's version.",
      fix: 'Upgrade the homeserver.',
    },
    ({ version, evidence }, { seen }) => {
      const { homeserver } = seen
      const known = seen.kind === 'joining' ? seen.versions : null
      const isExperimental = version !== null && !/^\d+$/.test(version)
      const named = version === null ? "the room's version" : `room version ${version}`
      return {
        side: homeserver,
        who: whoMustAct({ side: homeserver }),
        ...(isExperimental && { title: 'The room has an experimental version' }),
        brief: `${homeserver} does not know ${named}`,
        message: `${homeserver} does not know ${named}, so it cannot take part.`,
        evidence: lines(evidence, known && `${homeserver} knows: ${excerpt(known.join(', '), 300)}`),
        advice: isExperimental
          ? `That version is not in the specification. Turn it on among the experimental features of ${homeserver}, if its software has it, or ask the room's moderators to move to a stable version.`
          : `Upgrade ${homeserver} to a current release.`,
      }
    },
  ),
  barrierRule(
    'not-federated',
    {
      code: 'room.not-federated',
      title: 'The room does not federate',
      meaning: "It was created with m.federate: false, so only users of its creator's server can be in it.",
      fix: 'Create a new room. The setting cannot be changed.',
    },
    (_barrier, { seen }) => ({
      who: 'No setting can change that.',
      brief: 'it was created without federation',
      message: `This room was created with "m.federate": false, so only users of ${seen.kind === 'joined' ? seen.homeserver : "its creator's server"} can be in it, invited or not.`,
      advice:
        'That cannot be changed, and an upgrade keeps it. Create a new room without the setting, or use an account on that server.',
    }),
  ),
  barrierRule(
    'banned',
    {
      code: 'room.banned',
      title: 'This user is banned',
      severities: ['error', 'warning'],
      meaning:
        'This user is banned from the room. It is a warning where only the homeserver remembers a ban, which may have been lifted since.',
      fix: 'Ask a moderator to lift the ban.',
    },
    ({ isCurrent }, { seen: { userId, homeserver } }) => ({
      advice: `Ask a moderator of the room to unban ${userId}.`,
      ...(isCurrent
        ? { brief: 'this user is banned from it', message: `${userId} is banned from this room.` }
        : {
            severity: 'warning',
            isDoubtful: true,
            title: 'This user was banned',
            brief: 'this user was banned from it, and may still be',
            message: `${userId} was banned from this room. ${homeserver} is no longer in it, and would not have heard if the ban was lifted.`,
          }),
    }),
  ),
  barrierRule(
    'invite-only',
    {
      code: 'room.invite-only',
      title: 'The room is not open to everyone',
      meaning:
        'It needs an invite, a knock or membership of another room. The finding says which, where the room shows that.',
      fix: 'Get an invite, knock, or join the other room first.',
    },
    ({ rule, allowedRooms, isCertain, unableServer }, { seen, resident }) => {
      if (unableServer !== undefined) return unvouchedBy(unableServer)
      const { needs, advice } =
        ENTRY_BY.get(rule ?? '') ?? (rule === null ? ENTRY_HIDDEN : { ...ENTRY_HIDDEN, needs: 'an invite' })
      const hasKnocked = seen.kind === 'joining' && seen.membership.kind === 'knock'
      const linkOf = (room: string) => linkTo({ room, via: [serverOfRoom(room) ?? resident ?? []].flat() })
      return {
        isDoubtful: !isCertain,
        who: 'Nothing is broken: a member of the room must let you in.',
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
  barrierRule(
    'other',
    {
      code: 'room.refused',
      title: 'The join is refused',
      meaning:
        'A server in the room refuses a rehearsed join for a reason that has no other code. The finding quotes it.',
      fix: "Show the server's words to a moderator of the room, or to that server's admin.",
    },
    ({ server, words }) => ({
      who: whoMustAct({ side: null }),
      brief: `${server} refuses the join`,
      message: `${server} refuses the join, and says: "${words}".`,
      advice: `Show these words to a moderator of the room, or to the admin of ${server}.`,
    }),
  ),
]
