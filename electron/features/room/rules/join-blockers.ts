import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { excerpt, plural } from '../../../../shared/basics/text.ts'
import { CODES, type Code } from '../../../../shared/findings/codes.ts'
import { MODERATOR, UNKNOWN_SIDE, blame, blameAdmin } from '../../../../shared/findings/finding.ts'
import type { EvidenceList, Rule } from '../../../../shared/findings/rule.ts'
import { linkTo, serverOfRoom } from '../../../../shared/room/reference.ts'
import { quoteSetting, sentences } from '../../check/evidence.ts'
import type { ServerJoinResult } from '../join-path.ts'
import { makeJoinOutcomeOf, describeMakeJoin, quoteMakeJoin, type MakeJoinOutcome } from '../make-join.ts'
import type { ObservedJoin, ObservedJoinedRoom } from '../observations.ts'
import type { FoundInRoom } from '../verdict.ts'
import { aclDenialFor, readAcl, type AclDenial } from './acl.ts'

/** What keeps the user or their homeserver out, however well the servers reach each other. */
type JoinBlocker = { evidence: EvidenceList } & (
  | { kind: 'acl'; bar: AclDenial | null; sender: string | null }
  | { kind: 'not-federated' | 'blocked' }
  /** A homeserver that is no longer in a room does not hear that a ban was lifted. */
  | { kind: 'banned'; isCurrent: boolean }
  /** `rule` is null where the room hides it. */
  | { kind: 'invite-only'; rule: string | null; allowedRooms: string[]; isCertain: boolean; unableServer?: string }
  | { kind: 'version'; version: string | null }
  | { kind: 'other'; server: string; detail: string }
)

const RESTRICTED = ['restricted', 'knock_restricted']

function byMakeJoin({ server, meets, makeJoin, summary }: ServerJoinResult): JoinBlocker[] {
  if (!makeJoin) return []
  const evidence = [quoteMakeJoin(server, makeJoin)]
  const shown = summary.kind === 'shown' ? summary : null
  const inviteOnly = (rule: string): JoinBlocker[] => [
    {
      kind: 'invite-only',
      rule: shown?.joinRule ?? rule,
      allowedRooms: shown?.allowedRooms ?? [],
      isCertain: true,
      ...(meets === 'cannot-authorise' && { unableServer: server }),
      evidence,
    },
  ]
  switch (meets) {
    case 'acl':
      return [{ kind: 'acl', bar: null, sender: null, evidence }]
    case 'not-federated':
      return [{ kind: 'not-federated', evidence }]
    case 'banned':
      return [{ kind: 'banned', isCurrent: true, evidence }]
    case 'invite':
      return inviteOnly('invite')
    case 'restricted':
    case 'cannot-authorise':
      return inviteOnly('restricted')
    case 'version':
      return [{ kind: 'version', version: makeJoin.version ?? shown?.version ?? null, evidence }]
    case 'other':
      return [{ kind: 'other', server, detail: describeMakeJoin(makeJoin), evidence }]
    default:
      return []
  }
}

function byJoinRule(
  { server, summary }: ServerJoinResult,
  { membership, joinedRooms }: ObservedJoin,
): JoinBlocker | false {
  if (membership.kind === 'invite') return false
  if (summary.kind !== 'shown') {
    const evidence = [
      `${server} is in the room, and does not show it to outsiders. It shows any that is public or takes knocks.`,
    ]
    return { kind: 'invite-only', rule: null, allowedRooms: [], isCertain: false, evidence }
  }
  const { joinRule: rule, allowedRooms } = summary
  const isAllowed = RESTRICTED.includes(rule) && allowedRooms.some((room) => joinedRooms.includes(room))
  if (rule === 'public' || isAllowed || summary.membership === 'invite') return false
  const evidence = [`The summary from ${server} has the join rule "${rule}".`]
  return { kind: 'invite-only', rule, allowedRooms, isCertain: membership.kind !== 'unknown', evidence }
}

/** As much as a summary and the homeserver's memory show. */
function bySummary(gate: ServerJoinResult, seen: ObservedJoin): JoinBlocker[] {
  const { server, summary, pair } = gate
  const { versions, membership, homeserver } = seen
  const version = summary.kind === 'shown' ? summary.version : null
  const barriers: (JoinBlocker | false)[] = [
    version !== null &&
      versions?.includes(version) === false && {
        kind: 'version',
        version,
        evidence: [`The summary from ${server} has room version ${version}.`],
      },
    membership.kind === 'ban' && {
      kind: 'banned',
      isCurrent: pair === null,
      evidence: [`The last membership that ${homeserver} holds for this user is "ban".`],
    },
    byJoinRule(gate, seen),
  ]
  return barriers.filter((barrier) => barrier !== false)
}

/** `gate` is the server whose answer counts, if any gave one. */
export function blockersBeforeJoin(seen: ObservedJoin, gate: ServerJoinResult | undefined): JoinBlocker[] {
  const blocked: JoinBlocker[] = seen.isBlocked
    ? [{ kind: 'blocked', evidence: ['The admin API has "block": true.'] }]
    : []
  if (!gate) return blocked
  return [...blocked, ...(gate.meets === 'in-room' ? bySummary(gate, seen) : byMakeJoin(gate))]
}

function quoteAcl(content: unknown, bar: AclDenial): string {
  const { allow, deny } = readAcl(content)
  if (bar.kind === 'ip-literal') return '"allow_ip_literals": false'
  if (bar.kind === 'denied')
    return `"deny" has "${excerpt(bar.glob, 100)}", of ${plural(deny.length, 'entry', 'entries')}`
  return `"allow" has ${excerpt(allow.slice(0, 20).join(', '), 300) || 'no entry'}`
}

/** The homeserver's copy of the room may be out of date, so a refusal counts too, where no other server differs. */
export function blockersInRoom({
  homeserver,
  acl,
  federates,
  membership,
  makeJoins,
}: ObservedJoinedRoom): JoinBlocker[] {
  const isAdmitted = [...makeJoins.values()].some((said) => makeJoinOutcomeOf(said) === 'admits')
  const saying = (answer: MakeJoinOutcome) => {
    const [server, said] = [...makeJoins].find(([, one]) => makeJoinOutcomeOf(one) === answer) ?? []
    return !isAdmitted && server !== undefined && said !== undefined && quoteMakeJoin(server, said)
  }
  const bar = acl && aclDenialFor(readAcl(acl.content), homeserver)
  const ofAcl = [bar && `m.room.server_acl: ${quoteAcl(acl.content, bar)}`, saying('acl')]
  const ofBan = [membership === 'ban' && 'The membership of this user is "ban".', saying('banned')]
  const barriers: (JoinBlocker | false)[] = [
    ofAcl.some(Boolean) && { kind: 'acl', bar, sender: bar && acl.sender, evidence: ofAcl },
    !federates && { kind: 'not-federated', evidence: [quoteSetting('m.room.create', 'm.federate', false)] },
    ofBan.some(Boolean) && { kind: 'banned', isCurrent: true, evidence: ofBan },
  ]
  return barriers.filter((barrier) => barrier !== false)
}

interface BlockerFacts {
  seen: ObservedJoin | ObservedJoinedRoom
  barriers: readonly JoinBlocker[]
  /** A server that has the room. */
  resident: string | null
}

type BlockerWording = Pick<FoundInRoom, 'brief' | 'message' | 'advice'> & Partial<FoundInRoom>

function blockerRule<Kind extends JoinBlocker['kind']>(
  kind: Kind,
  code: Code,
  word: (barrier: JoinBlocker & { kind: Kind }, barred: BlockerFacts) => BlockerWording,
): Rule<BlockerFacts, FoundInRoom> {
  return {
    code,
    find(barred) {
      const barrier = barred.barriers.find((one): one is JoinBlocker & { kind: Kind } => one.kind === kind)
      if (!barrier) return null
      const { evidence } = barrier
      return { severity: 'error', blame: MODERATOR, evidence, ...word(barrier, barred) }
    },
  }
}

function mendingAcl(bar: AclDenial | null, homeserver: string): string {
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

const unvouchedBy = (server: string): BlockerWording => ({
  blame: blame('member', 'A member of the room must let you in.'),
  brief: `it needs membership of another room, which ${server} cannot vouch for`,
  message: `A join needs membership of another room, or an invite. ${server} cannot vouch for that membership: it is not in the other room, or none of its users here may invite.`,
  advice: 'Ask a member for an invite, or join through a server that is in both rooms and has a moderator here.',
})

/** In the order that a join meets them. */
export const BLOCKER_RULES: Rule<BlockerFacts, FoundInRoom>[] = [
  blockerRule('blocked', 'room.blocked', (_barrier, { seen: { homeserver } }) => ({
    blame: blameAdmin(homeserver),
    brief: `it is blocked on ${homeserver}`,
    message: `An admin of ${homeserver} has blocked this room, so that none of its users can join.`,
    advice: 'If that is no longer wanted, send {"block": false} by PUT to /_synapse/admin/v1/rooms/ROOM_ID/block.',
  })),
  blockerRule('acl', 'room.acl-denies', ({ bar, sender, evidence }, { seen: { homeserver, kind } }) => ({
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
  blockerRule('version', 'room.version-unsupported', ({ version, evidence }, { seen }) => {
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
  blockerRule('not-federated', 'room.not-federated', (_barrier, { seen }) => ({
    blame: blame('nobody', 'No setting can change that.'),
    brief: 'it was created without federation',
    message: `This room was created with "m.federate": false, so only users of ${seen.kind === 'joined' ? seen.homeserver : "its creator's server"} can be in it, invited or not.`,
    advice:
      'That cannot be changed, and an upgrade keeps it. Create a new room without the setting, or use an account on that server.',
  })),
  blockerRule('banned', 'room.banned', ({ isCurrent }, { seen: { userId, homeserver } }) => ({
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
  blockerRule(
    'invite-only',
    'room.invite-only',
    ({ rule, allowedRooms, isCertain, unableServer }, { seen, resident }) => {
      if (unableServer !== undefined) return unvouchedBy(unableServer)
      const { needs, advice } =
        ENTRY_BY.get(rule ?? '') ?? (rule === null ? ENTRY_HIDDEN : { ...ENTRY_HIDDEN, needs: 'an invite' })
      const hasKnocked = seen.kind === 'joining' && seen.membership.kind === 'knock'
      const adminSessionOf = (room: string) => linkTo({ room, via: [serverOfRoom(room) ?? resident ?? []].flat() })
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
          code: adminSessionOf(room),
        })),
      }
    },
  ),
  blockerRule('other', 'room.refused', ({ server, detail }) => ({
    blame: UNKNOWN_SIDE,
    brief: `${server} refuses the join`,
    message: `${server} refuses the join, and says: "${detail}".`,
    advice: `Show these words to a moderator of the room, or to the admin of ${server}.`,
  })),
]
