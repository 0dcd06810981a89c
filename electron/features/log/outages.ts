import { groupsOf } from '../../../shared/basics/groups.ts'
import { withoutPort } from '../../../shared/basics/server-name.ts'
import { ownerOf } from '../local-network/paths.ts'
import { RETRY_WINDOW, PROGRESS, type LogTime, type RequestProgress } from './incident.ts'
import type { IncidentGroup, LogPeer, OutageKind } from './rule.ts'

/** Consecutive failures of one kind at several servers, while almost no request got further. */
export interface FailureRun {
  outage: OutageKind
  peers: Set<LogPeer>
  from: LogTime
  to: LogTime
  /** How many servers were working just before the run. */
  workingBefore: number
}

/** Fewer failing servers than this can be a coincidence. */
const MIN_SERVERS = 3
/** Connections that are kept alive outlast a dead resolver, so a few servers go on working in an outage. */
const FAILING_PER_WORKING = 4

/** Collects the runs of a log as it is read. A run ends once enough servers get further. */
export class FailureRuns {
  readonly #ended: FailureRun[] = []
  readonly #open = new Map<OutageKind, FailureRun & { working: Set<LogPeer> }>()
  readonly #answering = new RecentPeers()
  readonly #sending = new RecentPeers()

  addFailure(outage: OutageKind, peer: LogPeer, time: LogTime): void {
    const run = this.#open.get(outage)
    if (run) {
      run.peers.add(peer)
      run.from = Math.min(run.from, time)
      run.to = Math.max(run.to, time)
      return
    }
    const { count } = outage.stopsAt === 'inbound' ? this.#sending : this.#answering
    const peers = new Set([peer])
    this.#open.set(outage, { outage, peers, from: time, to: time, workingBefore: count, working: new Set() })
  }

  /** An outbound request got this far, or an inbound one was verified. It does not end a run of `ownOutage`. */
  addProgress(progress: RequestProgress | 'inbound', peer: LogPeer, time: LogTime, ownOutage?: OutageKind): void {
    if (progress === 'inbound') this.#sending.add(peer, time)
    else if (progress >= PROGRESS.response) this.#answering.add(peer, time)

    for (const run of this.#open.values()) {
      if (run.outage === ownOutage || !disproves(progress, run.outage)) continue
      if (run.working.add(peer).size * FAILING_PER_WORKING <= run.peers.size) continue
      this.#open.delete(run.outage)
      if (run.peers.size >= MIN_SERVERS) this.#ended.push(run)
    }
  }

  list(): FailureRun[] {
    return [...this.#ended, ...this.#open.values()].filter(({ peers }) => peers.size >= MIN_SERVERS)
  }
}

/** A request disproves an outage if it got further, or failed in another way once it had an address. */
function disproves(progress: RequestProgress | 'inbound', { stopsAt }: OutageKind): boolean {
  if (progress === 'inbound' || stopsAt === 'inbound') return progress === stopsAt
  return progress > stopsAt || (progress === PROGRESS.address && stopsAt === PROGRESS.address)
}

/** Counts the servers that worked in this `RETRY_WINDOW` or the one before. */
class RecentPeers {
  #now = new Set<LogPeer>()
  #before = 0
  #since = 0

  add(peer: LogPeer, time: LogTime): void {
    if (Math.abs(time - this.#since) > RETRY_WINDOW) {
      this.#before = this.#now.size
      this.#now = new Set()
      this.#since = time
    }
    this.#now.add(peer)
  }

  get count(): number {
    return Math.max(this.#before, this.#now.size)
  }
}

/** The outage that a group of incidents is part of. */
interface OutageMembership {
  outage: OutageKind
  /** Why the other servers may be at fault after all, as a sentence. */
  caveat: string | null
}

/** Returns a lookup of each group's outage. A server that also fails before and after the outage is simply dead. */
export function outagesIn(
  all: LogPeer[],
  failureRuns: FailureRun[],
): (group: IncidentGroup) => OutageMembership | null {
  const peers = all.filter(({ name }) => name !== '')
  const outages = new Map(
    groupsOf(failureRuns, ({ outage }) => outage).map(([outage, alike]) => [outage, outageOf(outage, alike, peers)]),
  )

  return ({ symptom: { outage }, peer, first, last }) => {
    const known = outage && outages.get(outage)
    if (!outage || !known) return null
    const isDuring = (time: number) =>
      known.runs.some(({ from, to }) => time >= from - RETRY_WINDOW && time <= to + RETRY_WINDOW)
    const isPart = (known.affected.has(peer) && isAlive(outage, peer)) || (isDuring(first) && isDuring(last))
    return isPart ? { outage, caveat: known.caveat } : null
  }
}

const MAY_BE_DEAD = 'But the log never shows any of these servers working, so they may all be down.'

/** The runs of one kind that count as an outage, and their servers. */
function outageOf(outage: OutageKind, failureRuns: FailureRun[], peers: LogPeer[]) {
  const byCertainty = new Map(groupsOf(failureRuns, runClassifier(outage, peers)))
  const runs = byCertainty.get('certain') ?? byCertainty.get('possible') ?? []
  const affected = new Set(runs.flatMap((run) => [...run.peers]))
  return {
    runs,
    affected,
    caveat: outage.caveat ?? (byCertainty.has('certain') ? sharedDomainCaveat(affected) : MAY_BE_DEAD),
  }
}

/** When a request last got past the step at which this outage stops requests. */
const lastSuccess = ({ stopsAt }: OutageKind, { lastReceived, lastProgress }: LogPeer) =>
  stopsAt === 'inbound' ? lastReceived : (lastProgress[stopsAt + 1] ?? 0)

const isAlive = (outage: OutageKind, peer: LogPeer) => lastSuccess(outage, peer) > 0 || peer.lastReceived > 0

/** In these outages the failure itself, a request or a refusal, shows that the other server is alive. */
const provesAlive = ({ stopsAt }: OutageKind) => stopsAt === 'inbound' || stopsAt === PROGRESS.response

const isInvolved = ({ stopsAt }: OutageKind, { lastReceived, lastProgress, groups }: LogPeer) =>
  stopsAt === 'inbound'
    ? lastReceived > 0 || groups.some(({ symptom }) => symptom.outage?.stopsAt === 'inbound')
    : (lastProgress[0] ?? 0) > 0

const hostsOf = (peers: Iterable<LogPeer>) => [...new Set(Array.from(peers, ({ name }) => withoutPort(name)))]

/**
 * Every large server's log has runs of dead servers that fail in the same way. So a run is an outage only if it
 * includes at least half of the servers that were working just before, or nearly all servers in the log.
 */
function runClassifier(outage: OutageKind, peers: LogPeer[]): (run: FailureRun) => 'certain' | 'possible' | null {
  const involved = peers.filter((peer) => isInvolved(outage, peer)).length
  const working = peers.filter((peer) => lastSuccess(outage, peer) > 0)
  return ({ peers: failing, workingBefore, from }) => {
    if (hostsOf(failing).length < MIN_SERVERS) return null
    const alive = hostsOf([...failing].filter((peer) => isAlive(outage, peer)))
    const everWorking = [...failing].filter((peer) => lastSuccess(outage, peer) > 0)
    if (hostsOf(everWorking).length >= MIN_SERVERS && everWorking.length * 2 >= workingBefore) return 'certain'

    const isNearlyAll =
      failing.size * 2 >= involved && (working.length - everWorking.length) * FAILING_PER_WORKING <= failing.size
    if (!isNearlyAll) return null
    const unaffected = working.filter((peer) => !failing.has(peer))
    if (unaffected.length === 0 || provesAlive(outage) || alive.length >= MIN_SERVERS) return 'certain'
    return unaffected.every((peer) => lastSuccess(outage, peer) < from) ? 'possible' : null
  }
}

function sharedDomainCaveat(peers: Set<LogPeer>): string | null {
  const [owner, ...others] = new Set(hostsOf(peers).map(ownerOf))
  return others.length === 0
    ? `But all these servers are under ${owner ?? ''}, so the cause may be one fault on their side.`
    : null
}
