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
export type Heard = { kind: 'passed' } | { kind: 'void' } | Failed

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

const QUIET = ['silence', 'dns']

/**
 * Whether failed witnesses excuse a server. One of them may simply have died, so it counts only if it fails in the
 * same manner. One with the server's own domain or address falls with the server, and does not count at all.
 */
export function excuses({ failed }: Failed, host: string, doubts: readonly Doubt[]): boolean {
  const owners = new Set([host, ...doubts.map(({ name }) => name)].map(ownerOf))
  const isApart = ({ witness }: FailedWitness) =>
    !owners.has(ownerOf(witness.tlsName ?? witness.host)) &&
    !doubts.some(({ place }) => place?.address === witness.address)
  const apart = failed.filter(isApart)
  if (new Set(apart.map(({ witness }) => ownerOf(witness.tlsName ?? witness.host))).size > 1) return true
  return apart.some(({ witness, failure }) => {
    const theirs = symptomOf(failure) ?? ''
    const isAlike = ({ symptom }: Doubt) => symptom === theirs || (QUIET.includes(symptom) && QUIET.includes(theirs))
    return witness.isFresh || doubts.some(isAlike)
  })
}
