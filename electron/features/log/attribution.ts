import { groupsOf } from '../../../shared/basics/groups.ts'
import { isMembership, RETRY_WINDOW, PROGRESS, type LoggedRoute, type LogTime } from './incident.ts'
import { outagesIn, type FailureRun } from './outages.ts'
import { lastAccepted, type BlamedSide, type FindingTemplate, type IncidentGroup, type LogPeer } from './rule.ts'

export interface LogObservations {
  peers: LogPeer[]
  failureRuns: FailureRun[]
  /** The log's level is above INFO, so the log lacks the requests that worked. */
  hidesSuccesses: boolean
  /** When each room was last joined. */
  joined: Map<string, LogTime>
}

/** Who is at fault for one group of incidents, given the whole log. */
export interface GroupAttribution {
  group: IncidentGroup
  template: FindingTemplate
  who: BlamedSide['who']
  isLikely: boolean
  /**
   * The evidence for `who` from outside the group.
   * - `outage`: many unrelated servers fail in the same way.
   * - `others-work`: requests to other servers got further at the time.
   * - `key-fetch`: the group is a consequence of a failed request for the server's keys.
   */
  basis: 'outage' | 'others-work' | 'key-fetch' | null
  /** Why an outage may not be this server's fault after all, as a sentence. */
  caveat: string | null
  /** Another group at the same server is the cause, and supplies `template` and `who`. */
  isExplained: boolean
  isOver: boolean
}

type PartialAttribution = Pick<GroupAttribution, 'template' | 'who'> & Partial<GroupAttribution>

/** Decides, for each group of incidents, which finding it belongs to and which side is at fault. */
export function attributeAll(observations: LogObservations): GroupAttribution[] {
  const outageOfGroup = outagesIn(observations.peers, observations.failureRuns)
  const doOthersWork = othersWorkIn(observations.peers)
  const groups = observations.peers.flatMap((peer) => peer.groups)
  const outageTemplates = new Map(
    groupsOf(groups, (group) => outageOfGroup(group)?.outage ?? null).map(([outage, all]) => [
      outage,
      outage.template(all),
    ]),
  )

  function attributeAlone(group: IncidentGroup): PartialAttribution {
    const { symptom, isInbound } = group
    const narrower = symptom.refine?.(group)
    if (narrower) return { template: narrower, who: isInbound ? 'own-admin' : 'other-admins' }
    const { alone, ifOthersWork } = symptom.blame
    if (!doOthersWork(group)) return { template: symptom, ...alone }
    const isDecidedByOthers = alone.who !== ifOthersWork.who || alone.isLikely
    return { template: symptom, ...ifOthersWork, basis: isDecidedByOthers ? 'others-work' : null }
  }

  function attribute(group: IncidentGroup): PartialAttribution {
    const membership = outageOfGroup(group)
    const template = membership && outageTemplates.get(membership.outage)
    if (template && membership.caveat === null)
      return { template, who: 'own-admin', basis: 'outage', isLikely: observations.hidesSuccesses }
    if (template) return { template, who: 'unknown', caveat: membership.caveat }
    // Whoever makes the key request fail is also at fault for the inbound requests that are then refused.
    const keyFetch =
      group.symptom.code === 'inbound.no-key' &&
      group.peer.groups.find(({ failed, symptom }) => failed.keys && symptom.progress !== undefined)
    if (!keyFetch) return attributeAlone(group)
    const { who, isLikely } = attribute(rootCauseOf(keyFetch))
    return { template: group.symptom, who, isLikely, basis: 'key-fetch' }
  }

  return groups.map((group) => {
    const root = outageOfGroup(group) ? group : rootCauseOf(rootCauseOf(group))
    const { template, who, isLikely = false, basis = null, caveat = null } = attribute(root)
    const isExplained = root !== group
    return {
      group,
      template,
      who,
      isLikely,
      basis,
      caveat,
      isExplained,
      isOver: isOver(group, who === 'own-admin', observations),
    }
  })
}

/**
 * Returns a test: did a request to another server get further than the group's, at about that time or later? One from
 * before the first failure shows nothing, since this server may have broken in between.
 */
function othersWorkIn(peers: readonly LogPeer[]): (group: IncidentGroup) => boolean {
  const lastTwo = (lastOf: (peer: LogPeer) => LogTime) =>
    peers
      .map((peer) => ({ peer, at: peer.name === '' ? 0 : lastOf(peer) }))
      .filter(({ at }) => at > 0)
      .sort((a, b) => b.at - a.at)
      .slice(0, 2)
  const senders = lastTwo(({ lastReceived }) => lastReceived)
  const byProgress = Object.values(PROGRESS).map((progress) =>
    lastTwo(({ lastProgress }) => lastProgress[progress] ?? 0),
  )

  return ({ symptom, peer, first, last, isInbound }) => {
    // A request that timed out may have stopped at any step before the response.
    const beyond = Math.max(
      (symptom.progress ?? 0) + 1,
      symptom.outage?.stopsAt === PROGRESS.address ? PROGRESS.connection : 0,
    )
    const others = isInbound ? senders : (byProgress[beyond] ?? [])
    return others.some((other) => other.peer !== peer && other.at >= Math.max(first, last - RETRY_WINDOW))
  }
}

/** The group at the same server that explains this one, or else this one. */
function rootCauseOf(group: IncidentGroup): IncidentGroup {
  const { isExplainedBy } = group.symptom
  const isNear = ({ first, last }: IncidentGroup) =>
    first < group.last + RETRY_WINDOW && last > group.first - RETRY_WINDOW
  const explains = (other: IncidentGroup) => other !== group && isExplainedBy?.(other.symptom) && isNear(other)
  return group.peer.groups.find(explains) ?? group
}

/**
 * Whether later lines show that the failure is over. Synapse marks a server as up when it receives a request from it,
 * which proves nothing about this server's outbound requests.
 */
function isOver(group: IncidentGroup, isOwn: boolean, { joined }: LogObservations): boolean {
  const { symptom, peer, last, rooms, isInbound } = group
  const markedUp = isOwn ? 0 : peer.markedUp
  const answered = isInbound ? peer.lastReceived : (peer.lastProgress[PROGRESS.response] ?? 0)
  switch (symptom.recoversOn ?? 'route') {
    case 'response':
      return answered > last
    case 'contact':
      return Math.max(answered, markedUp) > last
    case 'load': {
      const isOnlyMembership = failuresOf(group).every(([route]) => isMembership(route))
      const improved = symptom.progress === PROGRESS.response ? lastAccepted(peer) : answered
      return haveAllWorked(group) || (!isOnlyMembership && Math.max(improved, markedUp) > last)
    }
    case 'route':
      return haveAllWorked(group)
    case 'join':
      return rooms !== null && [...rooms].every(([room, at]) => (joined.get(room) ?? 0) > at)
    case 'nothing':
      return false
  }
}

const failuresOf = ({ failed }: IncidentGroup) => Object.entries(failed) as [LoggedRoute, LogTime][]

/** Whether each route that failed has worked since. For `other`, any route counts. */
function haveAllWorked(group: IncidentGroup): boolean {
  const { peer, isInbound } = group
  const [byRoute, any] = isInbound ? [peer.received, peer.lastReceived] : [peer.worked, lastAccepted(peer)]
  return failuresOf(group).every(([route, at]) => (route === 'other' ? any : (byRoute[route] ?? 0)) > at)
}
