import { groupsOf } from '../../../shared/basics/groups.ts'
import { withoutPort } from '../../../shared/basics/server-name.ts'
import { ownerOf } from '../local-network/paths.ts'
import { RETRY_WINDOW, STAGE, type LogTime, type RequestStage } from './incident.ts'
import type { IncidentGroup, LogPeer, OutageKind } from './rule.ts'

/** Failures of one kind at several servers, with hardly anything getting further meanwhile. */
export interface FailureRun {
  outage: OutageKind
  peers: Set<LogPeer>
  from: LogTime
  to: LogTime
  /** How many servers were in working order just before. */
  workingBefore: number
}

/** The fewest servers that make a pattern. */
const MANY = 3
/** Connections that are kept alive outlast a dead resolver, so a few servers go on working in an outage. */
const FAILING_PER_WORKING = 4

/** Follows a log in its order, and keeps each run of like failures that is not broken by servers that work. */
export class FailureRuns {
  readonly #ended: FailureRun[] = []
  readonly #open = new Map<OutageKind, FailureRun & { working: Set<LogPeer> }>()
  readonly #answering = new RecentPeers()
  readonly #sending = new RecentPeers()

  /** A request failed as it would in this outage. */
  addFailure(outage: OutageKind, peer: LogPeer, moment: LogTime): void {
    const stretch = this.#open.get(outage)
    if (stretch) {
      stretch.peers.add(peer)
      stretch.from = Math.min(stretch.from, moment)
      stretch.to = Math.max(stretch.to, moment)
      return
    }
    const { count } = outage.stopsAt === 'inbound' ? this.#sending : this.#answering
    const peers = new Set([peer])
    this.#open.set(outage, { outage, peers, from: moment, to: moment, workingBefore: count, working: new Set() })
  }

  /** A request got this far, or one that came in was verified. `despite` is the outage that it counts towards. */
  addProgress(progress: RequestStage | 'inbound', peer: LogPeer, moment: LogTime, despite?: OutageKind): void {
    if (progress === 'inbound') this.#sending.add(peer, moment)
    else if (progress >= STAGE.answer) this.#answering.add(peer, moment)

    for (const stretch of this.#open.values()) {
      if (stretch.outage === despite || !disproves(progress, stretch.outage)) continue
      if (stretch.working.add(peer).size * FAILING_PER_WORKING <= stretch.peers.size) continue
      this.#open.delete(stretch.outage)
      if (stretch.peers.size >= MANY) this.#ended.push(stretch)
    }
  }

  list(): FailureRun[] {
    return [...this.#ended, ...this.#open.values()].filter(({ peers }) => peers.size >= MANY)
  }
}

/** Whether a request that got this far, or that failed otherwise at the same address, shows that there is no such outage. */
function disproves(progress: RequestStage | 'inbound', { stopsAt }: OutageKind): boolean {
  if (progress === 'inbound' || stopsAt === 'inbound') return progress === stopsAt
  return progress > stopsAt || (progress === STAGE.address && stopsAt === STAGE.address)
}

/** The servers that worked lately. */
class RecentPeers {
  #now = new Set<LogPeer>()
  #before = 0
  #since = 0

  add(peer: LogPeer, moment: LogTime): void {
    if (Math.abs(moment - this.#since) > RETRY_WINDOW) {
      this.#before = this.#now.size
      this.#now = new Set()
      this.#since = moment
    }
    this.#now.add(peer)
  }

  get count(): number {
    return Math.max(this.#before, this.#now.size)
  }
}

/** What ties a failure at one server to a fault of this server's own. */
interface OutageMembership {
  outage: OutageKind
  /** Why the fault may be theirs after all, as a sentence. */
  doubt: string | null
}

/** For each case, the outage that it is part of, if any. A server that fails before and after as well is simply dead. */
export function outagesIn(all: LogPeer[], stretches: FailureRun[]): (found: IncidentGroup) => OutageMembership | null {
  const peers = all.filter(({ name }) => name !== '')
  const outages = new Map(
    groupsOf(stretches, ({ outage }) => outage).map(([outage, alike]) => [outage, outageOf(outage, alike, peers)]),
  )

  return ({ symptom: { outage }, peer, first, last }) => {
    const known = outage && outages.get(outage)
    if (!outage || !known) return null
    const isDuring = (moment: number) =>
      known.runs.some(({ from, to }) => moment >= from - RETRY_WINDOW && moment <= to + RETRY_WINDOW)
    const isPart = (known.sharing.has(peer) && isAlive(outage, peer)) || (isDuring(first) && isDuring(last))
    return isPart ? { outage, doubt: known.doubt } : null
  }
}

const MAY_BE_DEAD = 'But none of them is seen to work at any time, so they may simply be dead.'

/** The runs of one kind that count, with all who are in them. */
function outageOf(outage: OutageKind, stretches: FailureRun[], peers: LogPeer[]) {
  const byWeight = new Map(groupsOf(stretches, weigher(outage, peers)))
  const runs = byWeight.get('proven') ?? byWeight.get('possible') ?? []
  const sharing = new Set(runs.flatMap((run) => [...run.peers]))
  return { runs, sharing, doubt: outage.doubt ?? (byWeight.has('proven') ? ofOneOwner(sharing) : MAY_BE_DEAD) }
}

/** When a server last got past the place where an outage stops requests. */
const lastPass = ({ stopsAt }: OutageKind, { lastHeard, reached }: LogPeer) =>
  stopsAt === 'inbound' ? lastHeard : (reached[stopsAt + 1] ?? 0)

const isAlive = (outage: OutageKind, peer: LogPeer) => lastPass(outage, peer) > 0 || peer.lastHeard > 0

/** A server that sends, or that answers with a refusal, shows by its very failure that it is not dead. */
const showsLife = ({ stopsAt }: OutageKind) => stopsAt === 'inbound' || stopsAt === STAGE.answer

const isInvolved = ({ stopsAt }: OutageKind, { lastHeard, reached, cases }: LogPeer) =>
  stopsAt === 'inbound'
    ? lastHeard > 0 || cases.some(({ symptom }) => symptom.outage?.stopsAt === 'inbound')
    : (reached[0] ?? 0) > 0

const hostsOf = (peers: Iterable<LogPeer>) => [...new Set(Array.from(peers, ({ name }) => withoutPort(name)))]

/**
 * Any large server's log has runs of dead servers failing alike. A run is an outage where it takes in most of the
 * servers that were working just before, or else nearly all of the log's. Returns how a run stands.
 */
function weigher(outage: OutageKind, peers: LogPeer[]): (stretch: FailureRun) => 'proven' | 'possible' | null {
  const involved = peers.filter((peer) => isInvolved(outage, peer)).length
  const passing = peers.filter((peer) => lastPass(outage, peer) > 0)
  return ({ peers: failing, workingBefore, from }) => {
    if (hostsOf(failing).length < MANY) return null
    const alive = hostsOf([...failing].filter((peer) => isAlive(outage, peer)))
    const revived = [...failing].filter((peer) => lastPass(outage, peer) > 0)
    if (hostsOf(revived).length >= MANY && revived.length * 2 >= workingBefore) return 'proven'

    const isNearlyAll =
      failing.size * 2 >= involved && (passing.length - revived.length) * FAILING_PER_WORKING <= failing.size
    if (!isNearlyAll) return null
    const bystanders = passing.filter((peer) => !failing.has(peer))
    if (bystanders.length === 0 || showsLife(outage) || alive.length >= MANY) return 'proven'
    return bystanders.every((peer) => lastPass(outage, peer) < from) ? 'possible' : null
  }
}

function ofOneOwner(peers: Set<LogPeer>): string | null {
  const [owner, ...others] = new Set(hostsOf(peers).map(ownerOf))
  return others.length === 0 ? `But all of them are under ${owner ?? ''}, so it may be one fault at their end.` : null
}
