import { withoutPort } from '../../../shared/basics/server-name.ts'
import { groupsOf } from '../../../shared/basics/groups.ts'
import { ownerOf } from '../local/ways.ts'
import { A_WHILE } from './moment.ts'
import type { Case, Outage, Peer } from './rule.ts'
import type { LogObservations, Stretch } from './seen.ts'
import { FAILING_PER_WORKING, MANY } from './stretches.ts'

/** What ties a failure at one server to a fault of this server's own. */
export interface Share {
  outage: Outage
  /** The domain that all who share it are under. Their one admin may be at fault instead. */
  commonOwner: string | null
}

/** Whether a server, at any time, got past the place where an outage stops requests. */
const everPasses = ({ stopsAt }: Outage, { lastHeard, reached }: Peer) =>
  (stopsAt === 'inbound' ? lastHeard : (reached[stopsAt + 1] ?? 0)) > 0

const isInvolved = ({ stopsAt }: Outage, { lastHeard, reached, cases }: Peer) =>
  stopsAt === 'inbound'
    ? lastHeard > 0 || cases.some(({ rule }) => rule.outage?.stopsAt === 'inbound')
    : (reached[0] ?? 0) > 0

const hostsOf = (peers: Iterable<Peer>) => [...new Set(Array.from(peers, ({ name }) => withoutPort(name)))]

/**
 * Any large server's log has runs of dead servers failing alike. A run is an outage where it takes in nearly all the
 * servers of the log, or else most of those that were working just before.
 */
function provenAmong(stretches: Stretch[], outage: Outage, peers: Peer[]): Stretch[] {
  const involved = peers.filter((peer) => isInvolved(outage, peer)).length
  const passing = peers.filter((peer) => everPasses(outage, peer)).length
  return stretches.filter(({ peers: failing, workingBefore }) => {
    const alive = [...failing].filter((peer) => everPasses(outage, peer))
    const isNearlyAll = failing.size * 2 >= involved && (passing - alive.length) * FAILING_PER_WORKING <= failing.size
    const isSudden = hostsOf(alive).length >= MANY && alive.length * 2 >= workingBefore
    return hostsOf(failing).length >= MANY && (isNearlyAll || isSudden)
  })
}

function commonOwnerOf(peers: Set<Peer>): string | null {
  const [owner = null, ...others] = new Set(hostsOf(peers).map(ownerOf))
  return others.length === 0 ? owner : null
}

/** For each case, the outage that it is part of, if any. A server that fails before and after as well is simply dead. */
export function outagesIn({ peers: all, stretches }: LogObservations): (found: Case) => Share | null {
  const peers = all.filter(({ name }) => name !== '')
  const proven = new Map(
    groupsOf(stretches, ({ outage }) => outage).map(([outage, alike]) => {
      const list = provenAmong(alike, outage, peers)
      const sharing = new Set(list.flatMap((stretch) => [...stretch.peers]))
      return [outage, { list, sharing, commonOwner: commonOwnerOf(sharing) }]
    }),
  )

  return ({ rule: { outage }, peer, first, last }) => {
    const { list = [], sharing, commonOwner = null } = (outage && proven.get(outage)) ?? {}
    if (!outage || list.length === 0) return null
    const isDuring = (moment: number) => list.some(({ from, to }) => moment >= from - A_WHILE && moment <= to + A_WHILE)
    const isPart = (sharing?.has(peer) && everPasses(outage, peer)) || (isDuring(first) && isDuring(last))
    return isPart ? { outage, commonOwner } : null
  }
}
