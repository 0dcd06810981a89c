import { whoMustAct } from '../../../shared/between/wording.ts'
import type { RoomServer } from '../../../shared/rooms/report.ts'
import { isBehind } from '../../../shared/rooms/wording.ts'
import type { Joined } from '../../probe/room/observations.ts'
import { judgeUnsent, NOT_SENDING } from '../between/rules/sender.ts'
import { barriersInRoom } from './barriers.ts'
import { moreFor, notesOn } from './caveats.ts'
import { summariseJoined } from './joined-summary.ts'
import { apply, foundBy, type Found } from './rule.ts'
import { BARRIER_RULES } from './rules/barriers.ts'
import { UPKEEP_RULES } from './rules/upkeep.ts'
import { othersIn, serversIn } from './servers.ts'
import { worstFirst, type RoomVerdict } from './verdict.ts'

function notSending({ unsent, homeserver, reaches }: Joined): Found[] {
  // Synapse notes nothing for a server that its allow-list leaves out.
  const isListed = unsent !== null && reaches.get(unsent.server)?.cause !== 'federation.allow-list'
  const judgement = isListed ? judgeUnsent(homeserver, unsent.server, unsent) : null
  return judgement ? [foundBy(NOT_SENDING, { ...judgement, who: whoMustAct(judgement) })] : []
}

function isConclusive(seen: Joined, servers: readonly RoomServer[], [root]: readonly Found[]): boolean {
  const others = othersIn(servers)
  if (seen.reference.eventId !== null)
    return servers.every(({ hasEvent }) => hasEvent !== null) && servers.some(({ hasEvent }) => hasEvent)
  if (root?.finding.severity === 'error') return true
  if (others.some(({ standing }) => standing === 'untested') && !others.some(isBehind)) return false
  const hasSpoken = [...seen.reaches.values()].some(({ status }) => status !== 'unknown')
  return seen.unsent === null && (others.length === 0 || seen.isAdmin || hasSpoken)
}

export function judgeJoined(seen: Joined, now: number): RoomVerdict {
  const barriers = barriersInRoom(seen)
  const isBarred = barriers.some(({ kind }) => kind === 'acl')
  const servers = serversIn(seen, isBarred, now)
  const found = worstFirst([
    ...apply(BARRIER_RULES, { seen, barriers, resident: seen.homeserver }),
    ...notSending(seen),
    ...apply(UPKEEP_RULES, { seen, servers }),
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
    notes: seen.isComplete ? notesOn(seen, servers) : [],
  }
}
