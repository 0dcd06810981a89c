import { excerpt, plural } from '../../../shared/basics/text.ts'
import type { EvidenceList } from '../../../shared/findings/rule.ts'
import { quoteSetting } from '../check/evidence.ts'
import { barFor, readAcl, type Bar } from './acl.ts'
import type { Gate } from './gates.ts'
import type { Joined, Joining } from './observe/observations.ts'
import { answerIn, describeRehearsal, quoteRehearsal, type Answer } from './rehearsal.ts'

/** What keeps the user or their homeserver out, however well the servers reach each other. */
export type Barrier = { evidence: EvidenceList } & (
  | { kind: 'acl'; bar: Bar | null; sender: string | null }
  | { kind: 'not-federated' | 'blocked' }
  /** A homeserver that is no longer in a room does not hear that a ban was lifted. */
  | { kind: 'banned'; isCurrent: boolean }
  /** `rule` is null where the room hides it. */
  | { kind: 'invite-only'; rule: string | null; allowedRooms: string[]; isCertain: boolean; unableServer?: string }
  | { kind: 'version'; version: string | null }
  | { kind: 'other'; server: string; words: string }
)

const RESTRICTED = ['restricted', 'knock_restricted']

function byRehearsal({ server, meets, rehearsal, summary }: Gate): Barrier[] {
  if (!rehearsal) return []
  const evidence = [quoteRehearsal(server, rehearsal)]
  const shown = summary.kind === 'shown' ? summary : null
  const inviteOnly = (rule: string): Barrier[] => [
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
      return [{ kind: 'version', version: rehearsal.version ?? shown?.version ?? null, evidence }]
    case 'other':
      return [{ kind: 'other', server, words: describeRehearsal(rehearsal), evidence }]
    default:
      return []
  }
}

function byJoinRule({ server, summary }: Gate, { membership, joinedRooms }: Joining): Barrier | false {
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
function bySummary(gate: Gate, seen: Joining): Barrier[] {
  const { server, summary, pair } = gate
  const { versions, membership, homeserver } = seen
  const version = summary.kind === 'shown' ? summary.version : null
  const barriers: (Barrier | false)[] = [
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
export function barriersToJoining(seen: Joining, gate: Gate | undefined): Barrier[] {
  const blocked: Barrier[] = seen.isBlocked ? [{ kind: 'blocked', evidence: ['The admin API has "block": true.'] }] : []
  if (!gate) return blocked
  return [...blocked, ...(gate.meets === 'in-room' ? bySummary(gate, seen) : byRehearsal(gate))]
}

function quoteAcl(content: unknown, bar: Bar): string {
  const { allow, deny } = readAcl(content)
  if (bar.kind === 'ip-literal') return '"allow_ip_literals": false'
  if (bar.kind === 'denied')
    return `"deny" has "${excerpt(bar.glob, 100)}", of ${plural(deny.length, 'entry', 'entries')}`
  return `"allow" has ${excerpt(allow.slice(0, 20).join(', '), 300) || 'no entry'}`
}

/** The homeserver's copy of the room may be out of date, so a refusal counts too, where no other server differs. */
export function barriersInRoom({ homeserver, acl, federates, membership, rehearsals }: Joined): Barrier[] {
  const isAdmitted = [...rehearsals.values()].some((said) => answerIn(said) === 'admits')
  const saying = (answer: Answer) => {
    const [server, said] = [...rehearsals].find(([, one]) => answerIn(one) === answer) ?? []
    return !isAdmitted && server !== undefined && said !== undefined && quoteRehearsal(server, said)
  }
  const bar = acl && barFor(readAcl(acl.content), homeserver)
  const ofAcl = [bar && `m.room.server_acl: ${quoteAcl(acl.content, bar)}`, saying('acl')]
  const ofBan = [membership === 'ban' && 'The membership of this user is "ban".', saying('banned')]
  const barriers: (Barrier | false)[] = [
    ofAcl.some(Boolean) && { kind: 'acl', bar, sender: bar && acl.sender, evidence: ofAcl },
    !federates && { kind: 'not-federated', evidence: [quoteSetting('m.room.create', 'm.federate', false)] },
    ofBan.some(Boolean) && { kind: 'banned', isCurrent: true, evidence: ofBan },
  ]
  return barriers.filter((barrier) => barrier !== false)
}
