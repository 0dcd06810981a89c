import type { Question } from '../../core/probe/questions.ts'
import { diagnosePair, isError } from '../between/diagnose.ts'
import { legOf, listOwnerOn, type Leg } from '../between/legs.ts'
import type { Pair } from '../between/observe/observations.ts'
import type { Weighed } from '../between/way-in.ts'

/** Whether a join's requests get from the homeserver to another server. */
export interface Way {
  state: 'open' | 'shut' | 'unknown'
  /** A small signed request got there and was accepted, whatever becomes of a join. */
  isReached: boolean
  /** Why it is shut, where that is known. */
  cause: Weighed | null
  /** Synapse goes on to the next server after no answer or a 5xx, and gives up at any other refusal. Dendrite goes on. */
  endsJoin: boolean
  /** Why the lookup of an alias does not get through its proxy, whatever becomes of a join. */
  unroutedAliases: Weighed | null
  /** What a join survives, and messages would not. */
  rest: Weighed[]
}

const REFUSED = ['no-key', 'bad-signature', 'no-authorization', 'turned-away']

const ALIAS_ROUTE: Question = 'alias'

const losesAliases = ({ finding, leg }: Weighed) =>
  leg.to.check.failedRoutes.some(({ route, code }) => route === ALIAS_ROUTE && code === finding.code)

function stopsJoins({ finding: { code }, leg }: Weighed, there: Leg): boolean {
  if (code === 'federation.allow-list') return true
  if (leg !== there) return false
  const { capabilities, findings } = there.to.check
  return code === 'backoff.active' || (capabilities.joins === 'broken' && findings.some((one) => one.code === code))
}

function endsJoin(there: Leg, cause: Weighed | null): boolean {
  if (!there.from.testimony.isSynapse) return false
  if (there.outcome === 'reached') return cause?.finding.code !== 'backoff.active'
  if (there.outcome === 'denied') return listOwnerOn(there) === there.to
  return REFUSED.includes(there.outcome) || there.from.testimony.profile?.status === 404
}

export function wayOf([own, other]: Pair): Way {
  const there = legOf(own, other)
  const found = diagnosePair([there, legOf(other, own)])
  const errors = found.filter(isError)
  const isReached = there.outcome === 'reached'
  const hasFailed = !isReached && there.outcome !== 'unknown'
  const suspects = errors.filter((one) =>
    hasFailed ? one.finding.code !== 'federation.not-sending' : stopsJoins(one, there),
  )
  const cause = suspects.find(({ leg }) => leg === there) ?? suspects[0] ?? null
  const unroutedAliases = found.find((one) => one.leg === there && losesAliases(one)) ?? null
  const common = { isReached, cause, unroutedAliases }
  if (hasFailed || cause) return { ...common, state: 'shut', endsJoin: endsJoin(there, cause), rest: [] }

  const rest = found.filter((one) => (isError(one) && !one.isUnconfirmed) || one.finding.code === 'backoff.active')
  return { ...common, state: isReached ? 'open' : 'unknown', endsJoin: false, rest }
}
