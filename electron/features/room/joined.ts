import type { Rule } from '../../../shared/findings/rule.ts'
import type { RoomServer } from '../../../shared/room/report.ts'
import { isBehind } from '../../../shared/room/wording.ts'
import { mayAskToReach } from '../../core/homeserver-api/viewpoint/questions.ts'
import { judgeUnsent } from '../between/rules/sender.ts'
import { barriersInRoom } from './barriers.ts'
import { moreFor, notesOn } from './caveats.ts'
import { summariseJoined } from './joined-summary.ts'
import type { Joined } from './observe/observations.ts'
import { problemsBy, type RoomProblem, type FoundInRoom } from './rule.ts'
import { BARRIER_RULES } from './rules/barriers.ts'
import { UPKEEP_RULES } from './rules/upkeep.ts'
import { isUnconfirmed, othersIn, serversIn } from './servers.ts'
import { worstFirst, type RoomVerdict } from './verdict.ts'

const NOT_SENDING: Rule<Joined, FoundInRoom> = {
  code: 'federation.not-sending',
  find({ unsent, homeserver, reaches }) {
    // Synapse notes nothing for a server that its allow-list leaves out.
    const isListed = unsent !== null && reaches.get(unsent.server)?.cause !== 'federation.allow-list'
    return isListed ? judgeUnsent(homeserver, unsent.server, unsent) : null
  },
}

function isConclusive(seen: Joined, servers: readonly RoomServer[], found: readonly RoomProblem[]): boolean {
  const others = othersIn(servers)
  if (seen.progress !== 'complete' || found.some(({ isDoubtful }) => isDoubtful)) return false
  if (seen.reference.eventId !== null)
    return servers.every(({ hasEvent }) => hasEvent !== null) && servers.some(({ hasEvent }) => hasEvent)
  if (found[0]?.finding.severity === 'error') return true
  if (others.some(isBehind)) return others.some((one) => isBehind(one) && !isUnconfirmed(seen, one))
  if (found.length > 0) return true
  if (others.length > 0 && !mayAskToReach(seen.software)) return false
  // That a server answers does not show that anything is sent to it.
  return seen.unsent === null && others.every(({ standing }) => standing === 'receiving')
}

export function judgeJoined(seen: Joined, now: number): RoomVerdict {
  const barriers = barriersInRoom(seen)
  const isBarred = barriers.some(({ kind }) => kind === 'acl')
  const servers = serversIn(seen, isBarred, now)
  const found = worstFirst([
    ...problemsBy(BARRIER_RULES, { seen, barriers, resident: seen.homeserver }),
    ...problemsBy([NOT_SENDING], seen),
    ...problemsBy(UPKEEP_RULES, { seen, servers, isShutOut: barriers.length > 0 }),
  ])
  return {
    found,
    conclusive: isConclusive(seen, servers, found),
    summary: summariseJoined(seen, servers, found),
    facts: seen.facts,
    servers,
    betterLink: null,
    more: moreFor(seen, servers),
    // They hold every server against the ACL, which is too much work to repeat with each interim answer.
    notes: seen.progress === 'complete' ? notesOn(seen, servers) : [],
  }
}
