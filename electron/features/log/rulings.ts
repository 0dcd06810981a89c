import { groupsOf } from '../../../shared/basics/groups.ts'
import type { Suspect } from './blame.ts'
import { isOver } from './ending.ts'
import { REACH } from './incident.ts'
import { A_WHILE, type Moment } from './moment.ts'
import { outagesIn } from './outages.ts'
import type { Case, Peer, Wording } from './rule.ts'
import type { LogObservations } from './seen.ts'

/** What one case comes to, in the light of the whole log. */
export interface Ruling {
  found: Case
  wording: Wording
  who: Suspect['who']
  isLikely: boolean
  /** What the blame rests on, beyond the case itself. */
  ground: 'many' | 'witnesses' | 'follows' | null
  /** Why many that fail alike do not settle it. */
  doubt: string | null
  /** Another case at the same server explains it. */
  isFolded: boolean
  isOver: boolean
}

type Judgement = Pick<Ruling, 'wording' | 'who'> & Partial<Ruling>

/** Whether another server got past the place where a case stopped, at about that time or later. */
function witnessesIn(peers: readonly Peer[]): (found: Case) => boolean {
  const lastTwo = (lastOf: (peer: Peer) => Moment) =>
    peers
      .map((peer) => ({ peer, at: peer.name === '' ? 0 : lastOf(peer) }))
      .filter(({ at }) => at > 0)
      .sort((a, b) => b.at - a.at)
      .slice(0, 2)
  const senders = lastTwo(({ lastHeard }) => lastHeard)
  const byReach = Object.values(REACH).map((reach) => lastTwo(({ reached }) => reached[reach] ?? 0))

  return ({ symptom, peer, last, isInbound }) => {
    // A request that ran out of time may have stopped anywhere before its answer.
    const beyond = Math.max((symptom.reach ?? 0) + 1, symptom.outage?.stopsAt === REACH.address ? REACH.connection : 0)
    const witnesses = isInbound ? senders : (byReach[beyond] ?? [])
    return witnesses.some((other) => other.peer !== peer && other.at > last - A_WHILE)
  }
}

/** The case that explains this one, or itself. */
function rootOf(found: Case): Case {
  const { yieldsTo } = found.symptom
  const isNear = ({ first, last }: Case) => first < found.last + A_WHILE && last > found.first - A_WHILE
  const explains = (other: Case) => other !== found && yieldsTo?.(other.symptom) && isNear(other)
  return found.peer.cases.find(explains) ?? found
}

/** Judges every case of a log. */
export function rulingsOn(seen: LogObservations): Ruling[] {
  const [shareOf, isWitnessed] = [outagesIn(seen), witnessesIn(seen.peers)]
  const cases = seen.peers.flatMap((peer) => peer.cases)
  const outages = new Map(
    groupsOf(cases, (found) => shareOf(found)?.outage ?? null).map(([outage, all]) => [outage, outage.wording(all)]),
  )

  function byItself(found: Case): Judgement {
    const { symptom, isInbound } = found
    const narrower = symptom.narrows?.(found)
    if (narrower) return { wording: narrower, who: isInbound ? 'own-admin' : 'other-admins' }
    const { alone, witnessed } = symptom.blame
    if (!isWitnessed(found)) return { wording: symptom, ...alone }
    const isSettledByThem = alone.who !== witnessed.who || alone.isLikely
    return { wording: symptom, ...witnessed, ground: isSettledByThem ? 'witnesses' : null }
  }

  function judge(found: Case): Judgement {
    const share = shareOf(found)
    const wording = share && outages.get(share.outage)
    if (wording && share.doubt === null)
      return { wording, who: 'own-admin', ground: 'many', isLikely: seen.hidesSuccesses }
    if (wording) return { wording, who: 'unknown', doubt: share.doubt }
    // Keys that cannot be fetched are the fault of whoever stops the fetch.
    const fetch =
      found.symptom.code === 'inbound.no-key' &&
      found.peer.cases.find(({ failed, symptom }) => failed.keys && symptom.reach !== undefined)
    if (!fetch) return byItself(found)
    const { who, isLikely } = judge(rootOf(fetch))
    return { wording: found.symptom, who, isLikely, ground: 'follows' }
  }

  return cases.map((found) => {
    const root = shareOf(found) ? found : rootOf(rootOf(found))
    const { wording, who, isLikely = false, ground = null, doubt = null } = judge(root)
    const isFolded = root !== found
    return {
      found,
      wording,
      who,
      isLikely,
      ground,
      doubt,
      isFolded,
      isOver: isOver(found, who === 'own-admin', seen),
    }
  })
}
