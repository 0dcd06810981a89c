import { groupsOf } from '../../../shared/basics/groups.ts'
import { isMembership, RETRY_WINDOW, STAGE, type LoggedRoute, type LogTime } from './incident.ts'
import { outagesIn, type FailureRun } from './outages.ts'
import { lastAccepted, type BlamedSide, type FindingTemplate, type IncidentGroup, type LogPeer } from './rule.ts'

export interface LogObservations {
  peers: LogPeer[]
  stretches: FailureRun[]
  /** Its level leaves out the requests that work. */
  hidesSuccesses: boolean
  /** When each room was last joined. */
  joined: Map<string, LogTime>
}

/** What one case comes to, in the light of the whole log. */
export interface GroupAttribution {
  found: IncidentGroup
  wording: FindingTemplate
  who: BlamedSide['who']
  isLikely: boolean
  /** What the blame rests on, beyond the case itself. */
  ground: 'many' | 'witnesses' | 'follows' | null
  /** Why many that fail alike do not settle it. */
  doubt: string | null
  /** Another case at the same server explains it. */
  isFolded: boolean
  isOver: boolean
}

type PartialAttribution = Pick<GroupAttribution, 'wording' | 'who'> & Partial<GroupAttribution>

/** Judges every case of a log. */
export function attributeAll(seen: LogObservations): GroupAttribution[] {
  const [shareOf, isWitnessed] = [outagesIn(seen.peers, seen.stretches), witnessesIn(seen.peers)]
  const cases = seen.peers.flatMap((peer) => peer.cases)
  const outages = new Map(
    groupsOf(cases, (found) => shareOf(found)?.outage ?? null).map(([outage, all]) => [outage, outage.wording(all)]),
  )

  function byItself(found: IncidentGroup): PartialAttribution {
    const { symptom, isInbound } = found
    const narrower = symptom.narrows?.(found)
    if (narrower) return { wording: narrower, who: isInbound ? 'own-admin' : 'other-admins' }
    const { alone, witnessed } = symptom.blame
    if (!isWitnessed(found)) return { wording: symptom, ...alone }
    const isSettledByThem = alone.who !== witnessed.who || alone.isLikely
    return { wording: symptom, ...witnessed, ground: isSettledByThem ? 'witnesses' : null }
  }

  function judge(found: IncidentGroup): PartialAttribution {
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

/** Whether another server got past the place where a case stopped, at about that time or later. */
function witnessesIn(peers: readonly LogPeer[]): (found: IncidentGroup) => boolean {
  const lastTwo = (lastOf: (peer: LogPeer) => LogTime) =>
    peers
      .map((peer) => ({ peer, at: peer.name === '' ? 0 : lastOf(peer) }))
      .filter(({ at }) => at > 0)
      .sort((a, b) => b.at - a.at)
      .slice(0, 2)
  const senders = lastTwo(({ lastHeard }) => lastHeard)
  const byReach = Object.values(STAGE).map((reach) => lastTwo(({ reached }) => reached[reach] ?? 0))

  return ({ symptom, peer, last, isInbound }) => {
    // A request that ran out of time may have stopped anywhere before its answer.
    const beyond = Math.max((symptom.reach ?? 0) + 1, symptom.outage?.stopsAt === STAGE.address ? STAGE.connection : 0)
    const witnesses = isInbound ? senders : (byReach[beyond] ?? [])
    return witnesses.some((other) => other.peer !== peer && other.at > last - RETRY_WINDOW)
  }
}

/** The case that explains this one, or itself. */
function rootOf(found: IncidentGroup): IncidentGroup {
  const { yieldsTo } = found.symptom
  const isNear = ({ first, last }: IncidentGroup) =>
    first < found.last + RETRY_WINDOW && last > found.first - RETRY_WINDOW
  const explains = (other: IncidentGroup) => other !== found && yieldsTo?.(other.symptom) && isNear(other)
  return found.peer.cases.find(explains) ?? found
}

/**
 * Whether later lines show that a trouble is over. Synapse marks a server as up when it hears from it, which says
 * nothing of this server's own way out.
 */
function isOver(found: IncidentGroup, isOwn: boolean, { joined }: LogObservations): boolean {
  const { symptom, peer, last, rooms, isInbound } = found
  const markedUp = isOwn ? 0 : peer.markedUp
  const answered = isInbound ? peer.lastHeard : (peer.reached[STAGE.answer] ?? 0)
  switch (symptom.endsWith ?? 'route') {
    case 'answer':
      return answered > last
    case 'contact':
      return Math.max(answered, markedUp) > last
    case 'load': {
      const isOnlyMembership = failuresOf(found).every(([route]) => isMembership(route))
      const better = symptom.reach === STAGE.answer ? lastAccepted(peer) : answered
      return haveAllWorked(found) || (!isOnlyMembership && Math.max(better, markedUp) > last)
    }
    case 'route':
      return haveAllWorked(found)
    case 'join':
      return rooms !== null && [...rooms].every(([room, at]) => (joined.get(room) ?? 0) > at)
    case 'nothing':
      return false
  }
}

const failuresOf = ({ failed }: IncidentGroup) => Object.entries(failed) as [LoggedRoute, LogTime][]

/** A kind of request without a route of its own works again when any does. */
function haveAllWorked(found: IncidentGroup): boolean {
  const { peer, isInbound } = found
  const [byRoute, any] = isInbound ? [peer.heard, peer.lastHeard] : [peer.worked, lastAccepted(peer)]
  return failuresOf(found).every(([route, at]) => (route === 'other' ? any : (byRoute[route] ?? 0)) > at)
}
