import { groupsOf } from '../../../shared/basics/groups.ts'
import type { Failure } from '../../net/failure.ts'
import { symptomOf, type Doubt } from './doubts.ts'
import { isLocalCause, ownTrouble, TROUBLES, type Trouble } from './troubles.ts'
import { ownerOf, type Way } from './ways.ts'
import type { Witness } from './witnesses.ts'

export interface FailedWitness {
  witness: Witness
  failure: Failure
  skewMs: number | null
}

export interface Failed {
  kind: 'failed'
  failed: FailedWitness[]
  /** A witness on another way answered meanwhile, so the link itself works. */
  isPartial: boolean
  /** The work's own connections were still opening. */
  isStillMoving: boolean
}

/** `void` says nothing either way, as when sockets ran out. */
export type Heard = { kind: 'passed'; hadFailures: boolean } | { kind: 'void' } | Failed

/** One call on the witnesses of a way. `heard` is null until it has ended. */
export interface Hearing {
  way: Way
  askedAt: number
  endedAt: number
  heard: Heard | null
}

/** What it means that every witness on a way has failed. */
export function troubleOf(way: Way, { failed, isPartial, isStillMoving }: Failed): Trouble {
  const hosts = failed.map(({ witness }) => witness.tlsName ?? witness.host)
  const [symptom, alike] = groupsOf(failed, ({ failure }) => symptomOf(failure))[0] ?? []
  const { failure, skewMs = null } = alike?.[0] ?? {}
  if (failure?.ending === 'search-page') return TROUBLES.portal()
  if (symptom === 'dates') return TROUBLES.clock(skewMs)
  if (failure?.shown) return TROUBLES.intercepted(failure.shown)
  if (symptom === 'not-tls') return TROUBLES.notTls()
  if (way === 'names') return isPartial ? TROUBLES.deadResolver(hosts) : TROUBLES.offline(hosts)
  if (failure && isLocalCause(failure.cause)) return ownTrouble(failure.cause, failure)
  if (isPartial) return TROUBLES.blocked(way)
  return isStillMoving ? TROUBLES.congested() : TROUBLES.offline(hosts)
}

const ownerOfWitness = ({ witness }: FailedWitness) => ownerOf(witness.tlsName ?? witness.host)

/** Whether more has failed than one server from the history, which may simply have died. */
export function isFirm(failed: readonly FailedWitness[]): boolean {
  return failed.some(({ witness }) => witness.isFresh) || new Set(failed.map(ownerOfWitness)).size > 1
}

const QUIET = ['silence', 'dns']

/**
 * Whether failed witnesses excuse a server. One with the server's own domain or address falls with it, and does not
 * count. Those that are not firm count only if they fail in the same manner.
 */
export function excuses({ failed }: Failed, host: string, doubts: readonly Doubt[]): boolean {
  const owners = new Set([host, ...doubts.map(({ name }) => name)].map(ownerOf))
  const addresses = doubts.map(({ place }) => place?.address)
  const apart = failed.filter((each) => !owners.has(ownerOfWitness(each)) && !addresses.includes(each.witness.address))
  const failsAlike = ({ failure }: FailedWitness) => {
    const theirs = symptomOf(failure) ?? ''
    return doubts.some(({ symptom }) => symptom === theirs || (QUIET.includes(symptom) && QUIET.includes(theirs)))
  }
  return isFirm(apart) || apart.some(failsAlike)
}
