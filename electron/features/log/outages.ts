import { groupsOf } from '../../../shared/basics/groups.ts'
import { withoutPort } from '../../../shared/basics/server-name.ts'
import { ownerOf } from '../local-network/paths.ts'
import { REACH } from './incident.ts'
import { A_WHILE } from './moment.ts'
import type { Case, Outage, Peer } from './rule.ts'
import type { LogObservations, Stretch } from './seen.ts'
import { FAILING_PER_WORKING, MANY } from './stretches.ts'

/** What ties a failure at one server to a fault of this server's own. */
export interface Share {
  outage: Outage
  /** Why the fault may be theirs after all, as a sentence. */
  doubt: string | null
}

const MAY_BE_DEAD = 'But none of them is seen to work at any time, so they may simply be dead.'

/** When a server last got past the place where an outage stops requests. */
const lastPass = ({ stopsAt }: Outage, { lastHeard, reached }: Peer) =>
  stopsAt === 'inbound' ? lastHeard : (reached[stopsAt + 1] ?? 0)

const isAlive = (outage: Outage, peer: Peer) => lastPass(outage, peer) > 0 || peer.lastHeard > 0

/** A server that sends, or that answers with a refusal, shows by its very failure that it is not dead. */
const showsLife = ({ stopsAt }: Outage) => stopsAt === 'inbound' || stopsAt === REACH.answer

const isInvolved = ({ stopsAt }: Outage, { lastHeard, reached, cases }: Peer) =>
  stopsAt === 'inbound'
    ? lastHeard > 0 || cases.some(({ symptom }) => symptom.outage?.stopsAt === 'inbound')
    : (reached[0] ?? 0) > 0

const hostsOf = (peers: Iterable<Peer>) => [...new Set(Array.from(peers, ({ name }) => withoutPort(name)))]

/**
 * Any large server's log has runs of dead servers failing alike. A run is an outage where it takes in most of the
 * servers that were working just before, or else nearly all of the log's. Returns how a run stands.
 */
function weigher(outage: Outage, peers: Peer[]): (stretch: Stretch) => 'proven' | 'possible' | null {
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

function ofOneOwner(peers: Set<Peer>): string | null {
  const [owner, ...others] = new Set(hostsOf(peers).map(ownerOf))
  return others.length === 0 ? `But all of them are under ${owner ?? ''}, so it may be one fault at their end.` : null
}

/** The runs of one kind that count, with all who are in them. */
function outageOf(outage: Outage, stretches: Stretch[], peers: Peer[]) {
  const byWeight = new Map(groupsOf(stretches, weigher(outage, peers)))
  const runs = byWeight.get('proven') ?? byWeight.get('possible') ?? []
  const sharing = new Set(runs.flatMap((run) => [...run.peers]))
  return { runs, sharing, doubt: outage.doubt ?? (byWeight.has('proven') ? ofOneOwner(sharing) : MAY_BE_DEAD) }
}

/** For each case, the outage that it is part of, if any. A server that fails before and after as well is simply dead. */
export function outagesIn({ peers: all, stretches }: LogObservations): (found: Case) => Share | null {
  const peers = all.filter(({ name }) => name !== '')
  const outages = new Map(
    groupsOf(stretches, ({ outage }) => outage).map(([outage, alike]) => [outage, outageOf(outage, alike, peers)]),
  )

  return ({ symptom: { outage }, peer, first, last }) => {
    const known = outage && outages.get(outage)
    if (!outage || !known) return null
    const isDuring = (moment: number) =>
      known.runs.some(({ from, to }) => moment >= from - A_WHILE && moment <= to + A_WHILE)
    const isPart = (known.sharing.has(peer) && isAlive(outage, peer)) || (isDuring(first) && isDuring(last))
    return isPart ? { outage, doubt: known.doubt } : null
  }
}
