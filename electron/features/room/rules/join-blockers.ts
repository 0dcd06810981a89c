import { excerpt, sentences } from '../../../../shared/basics/text.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import { MODERATOR, UNKNOWN_SIDE, blame, blameAdmin } from '../../../../shared/findings/finding.ts'
import type { EvidenceList, Rule } from '../../../../shared/findings/rule.ts'
import { linkTo, serverOfRoom } from '../../../../shared/room/reference.ts'
import { quoteSetting } from '../../check/evidence.ts'
import type { ServerJoinResult } from '../join-path.ts'
import { describeMakeJoin, hidesReason, quoteMakeJoin, quoteRefusal } from '../make-join.ts'
import type { ObservedJoin } from '../observations.ts'
import type { FoundInRoom } from '../rule.ts'
import { ACL_RULE, type AclFacts } from './acl.ts'

interface BlockerFacts extends AclFacts {
  /** Before a join, the server in the room whose answer counts. Null if none answered, and in a joined room. */
  resident: ServerJoinResult | null
}

const MAX_LINKS = 3

/** What keeps the user or their homeserver out of a room, even if federation works. In the order of a join's checks. */
export const BLOCKER_RULES: Rule<BlockerFacts, FoundInRoom>[] = [
  {
    code: 'room.blocked',
    find({ seen }) {
      if (seen.kind !== 'joining' || !seen.isBlocked) return null
      const { homeserver } = seen
      return {
        severity: 'error',
        blame: blameAdmin(homeserver),
        brief: `the room is blocked on ${homeserver}`,
        message: `An admin of ${homeserver} has blocked this room, so no user of ${homeserver} can join.`,
        evidence: ['The admin API has "block": true.'],
        advice: 'To unblock the room, send PUT /_synapse/admin/v1/rooms/ROOM_ID/block with the body {"block": false}.',
      }
    },
  },
  ACL_RULE,
  {
    code: 'room.version-unsupported',
    find({ seen, makeJoins, resident }) {
      if (seen.kind !== 'joining' || !resident) return null
      const { homeserver, versions } = seen
      const inSummary = resident.summary.kind === 'shown' ? resident.summary.version : null
      const isUnlisted = resident.outcome === 'in-room' && inSummary !== null && versions?.includes(inSummary) === false
      const refusal = quoteRefusal(makeJoins, 'version')
      if (!refusal && !isUnlisted) return null
      const version = (refusal && resident.makeJoin?.version) ?? inSummary
      const isExperimental = version !== null && !/^\d+$/.test(version)
      const named = version === null ? "the room's version" : `room version ${version}`
      return {
        severity: 'error',
        blame: blameAdmin(homeserver),
        brief: `${homeserver} does not support ${named}`,
        message: `${homeserver} does not support ${named}, so its users cannot join.`,
        evidence: [
          refusal ?? `The summary from ${resident.server} has ${named}.`,
          versions && `${homeserver} supports: ${excerpt(versions.join(', '), 300)}`,
        ],
        advice: isExperimental
          ? `That room version is not in the specification. If the software of ${homeserver} has it as an experimental feature, turn that on. Or ask the room's moderators to move to a stable version.`
          : `Upgrade ${homeserver} to a current release.`,
      }
    },
  },
  {
    code: 'room.not-federated',
    find({ seen, makeJoins }) {
      const evidence =
        seen.kind === 'joined'
          ? !seen.federates && quoteSetting('m.room.create', 'm.federate', false)
          : quoteRefusal(makeJoins, 'not-federated')
      if (!evidence) return null
      return {
        severity: 'error',
        blame: blame('nobody', 'No setting can change that.'),
        brief: 'the room was created without federation',
        message: `This room was created with "m.federate": false, so only users of ${seen.kind === 'joined' ? seen.homeserver : "its creator's server"} can be in it. An invite does not change that.`,
        evidence: [evidence],
        advice:
          'The setting cannot be changed, and a room upgrade keeps it. Create a new room without the setting, or use an account on that server.',
      }
    },
  },
  {
    code: 'room.banned',
    find({ seen, makeJoins, resident }) {
      const { userId, homeserver } = seen
      const isRecorded =
        seen.kind === 'joined'
          ? seen.membership === 'ban'
          : resident?.outcome === 'in-room' && seen.membership.kind === 'ban'
      const refusal = quoteRefusal(makeJoins, 'banned')
      if (!isRecorded && !refusal) return null
      const ban: FoundInRoom = {
        severity: 'error',
        blame: MODERATOR,
        brief: 'this user is banned',
        message: `${userId} is banned from this room.`,
        evidence: [isRecorded && `The latest membership that ${homeserver} has for this user is "ban".`, refusal],
        advice: `Ask a moderator of the room to unban ${userId}.`,
      }
      // A homeserver that is no longer in a room is not told when a ban is lifted.
      const isHomeserverInRoom = seen.kind === 'joined' || resident?.pair === null
      if (refusal || isHomeserverInRoom) return ban
      return {
        ...ban,
        severity: 'warning',
        isUncertain: true,
        title: CODES['room.banned'].narrower.earlier,
        brief: 'this user was banned, and may still be',
        message: `${userId} was banned from this room. ${homeserver} is no longer in the room, so it would not know if the ban was lifted.`,
      }
    },
  },
  {
    code: 'room.invite-only',
    find({ seen, resident }) {
      if (seen.kind !== 'joining' || !resident) return null
      if (resident.outcome === 'cannot-authorise') return cannotAuthorise(resident)
      const unmet = unmetJoinRule(seen, resident)
      if (!unmet) return null
      const { server, summary } = resident
      const { needs, advice } = requirementOf(unmet.joinRule)
      const hasKnocked = seen.membership.kind === 'knock'
      const allowedRooms = summary.kind === 'shown' ? summary.allowedRooms : []
      return {
        severity: 'error',
        isUncertain: !unmet.isCertain,
        blame: blame('member', 'Nothing is broken: a member of the room must let you in.'),
        brief: `a join needs ${needs}`,
        message: sentences(
          `A join needs ${needs}.`,
          hasKnocked && `${seen.userId} has knocked, and has had no answer yet.`,
        ),
        evidence: unmet.evidence,
        advice: hasKnocked ? 'Wait until a moderator answers the knock with an invite.' : advice,
        snippets: allowedRooms.slice(0, MAX_LINKS).map((room, index) => ({
          label: index === 0 ? 'Members of this room or space may join' : `Or members of this one (${index + 1})`,
          code: linkTo({ room, via: [serverOfRoom(room) ?? server] }),
        })),
      }
    },
  },
  {
    code: 'room.refused',
    find({ resident }) {
      if (resident?.outcome !== 'other' || !resident.makeJoin) return null
      const { server, makeJoin } = resident
      return {
        severity: 'error',
        blame: UNKNOWN_SIDE,
        brief: `${server} refuses the join`,
        message: sentences(
          `${server} refuses the join, and says: "${describeMakeJoin(makeJoin)}".`,
          hidesReason(makeJoin) &&
            `It says that of a ban, of a room that does not federate, and of one that needs an invite.`,
          hidesReason(makeJoin) &&
            resident.summary.kind === 'hidden' &&
            'This room is not open to everyone, so a join needs at least an invite.',
        ),
        evidence: [quoteMakeJoin(server, makeJoin)],
        advice: `Show this error to a moderator of the room, or to the admin of ${server}.`,
      }
    },
  },
]

const cannotAuthorise = ({ server, makeJoin }: ServerJoinResult): FoundInRoom => ({
  severity: 'error',
  blame: blame('member', 'A member of the room must let you in.'),
  brief: `a join needs membership of another room, which ${server} cannot confirm`,
  message: `A join needs membership of another room, or an invite. ${server} cannot confirm that membership. ${makeJoin?.error.includes('not known to be in any required room') ? 'Either this user is not a member, or that server is not in the other room.' : 'Either it is not in the other room, or none of its users may invite to this room.'}`,
  evidence: [makeJoin && quoteMakeJoin(server, makeJoin)],
  advice: 'Ask a member for an invite, or join through a server that is in both rooms and has a moderator in this one.',
})

interface UnmetJoinRule {
  /** Null if the room hides it. */
  joinRule: string | null
  isCertain: boolean
  evidence: EvidenceList
}

const RESTRICTED = ['restricted', 'knock_restricted']

/** Decided by `make_join` if that gave an answer, and otherwise by the room's summary. */
function unmetJoinRule({ membership, joinedRooms }: ObservedJoin, resident: ServerJoinResult): UnmetJoinRule | null {
  const { server, outcome, makeJoin, summary } = resident
  if (outcome === 'invite' || outcome === 'restricted') {
    const joinRule = summary.kind === 'shown' ? summary.joinRule : outcome
    return { joinRule, isCertain: true, evidence: [makeJoin && quoteMakeJoin(server, makeJoin)] }
  }
  if (outcome !== 'in-room' || membership.kind === 'invite') return null
  if (summary.kind !== 'shown') {
    const evidence = [
      `${server} is in the room, but does not show its summary to non-members. The summary would be visible if the room were public or allowed knocks.`,
    ]
    return { joinRule: null, isCertain: false, evidence }
  }
  const { joinRule, allowedRooms } = summary
  const isAllowed = RESTRICTED.includes(joinRule) && allowedRooms.some((room) => joinedRooms.includes(room))
  if (joinRule === 'public' || isAllowed || summary.membership === 'invite') return null
  const evidence = [`The summary from ${server} has the join rule "${joinRule}".`]
  return { joinRule, isCertain: membership.kind !== 'unknown', evidence }
}

function requirementOf(joinRule: string | null): { needs: string; advice: string } {
  switch (joinRule) {
    case 'invite':
      return { needs: 'an invite', advice: 'Ask a member to invite you.' }
    case 'knock':
      return {
        needs: 'an invite or a knock',
        advice: 'Knock ("Ask to join" in most clients), or ask a member for an invite.',
      }
    case 'restricted':
      return {
        needs: 'membership of another room, or an invite',
        advice: 'Join a space or room whose members may join this one, or ask a member for an invite.',
      }
    case 'knock_restricted':
      return {
        needs: 'membership of another room, a knock or an invite',
        advice:
          'Join a space or room whose members may join this one, knock ("Ask to join" in most clients), or ask a member for an invite.',
      }
    default:
      return {
        needs: joinRule === null ? 'an invite, or membership of another room' : 'an invite',
        advice: 'Ask a member to invite you, or to tell you which space to join first.',
      }
  }
}
