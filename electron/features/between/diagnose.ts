import { hasTrait, type Code } from '../../../shared/findings/codes.ts'
import { blamedServer, bySeverity } from '../../../shared/findings/finding.ts'
import { findingOf, runRules, type Rule } from '../../../shared/findings/rule.ts'
import type { Leg, BothLegs, FoundOnLeg } from './legs.ts'
import { FIRST_RULES, LATER_RULES } from './rules/index.ts'
import { unexplained, UNREACHABLE } from './rules/unreachable.ts'
import { wayInOf, type Weighed } from './way-in.ts'

export type Legs = readonly [Leg, Leg]

function weighed(code: Code, found: FoundOnLeg, leg: Leg): Weighed {
  return { finding: findingOf(code, found), brief: found.brief, leg, isUnconfirmed: false }
}

const eachWay = <Item>([there, back]: Legs, find: (leg: Leg, back: Leg) => Item[]) => [
  ...find(there, back),
  ...find(back, there),
]

/** In the order of the rules, whichever direction each is about. */
function apply(rules: readonly Rule<BothLegs, FoundOnLeg>[], legs: Legs): Weighed[] {
  return eachWay(legs, (leg, back) => Array.from(runRules(rules, { leg, back }), (match) => ({ ...match, leg })))
    .sort((a, b) => rules.indexOf(a.rule) - rules.indexOf(b.rule))
    .map(({ rule, found, leg }) => weighed(rule.code, found, leg))
}

/** A fault of one admin's is the same on both directions. One with nobody to blame belongs to its direction. */
function isSame(a: Weighed, b: Weighed): boolean {
  const server = blamedServer(a.finding)
  return a.finding.code === b.finding.code && server === blamedServer(b.finding) && (server !== null || a.leg === b.leg)
}

export const isError = ({ finding }: Weighed) => finding.severity === 'error'

/** Whether an error accounts for a request that fails, on its own direction or on the way back for the keys. */
const isExplanation = (one: Weighed) =>
  isError(one) && !one.isUnconfirmed && !hasTrait(one.finding.code, 'only-holds-messages')

/** All four observations as one list of findings, root cause first. */
export function diagnosePair(legs: Legs): Weighed[] {
  const found = [...apply(FIRST_RULES, legs), ...eachWay(legs, wayInOf), ...apply(LATER_RULES, legs)]
  const [there, back] = legs[0].outcome === 'failed' ? legs : [legs[1], legs[0]]
  if (there.outcome === 'failed' && !found.some(isExplanation))
    found.push(weighed(UNREACHABLE.code, unexplained(there, back), there))

  // That this computer could not check a server is no fault, once a homeserver has answered.
  const wasHeard = legs.some(({ outcome }) => outcome !== 'unknown')
  const asRemark = (one: Weighed): Weighed => ({ ...one, finding: { ...one.finding, severity: 'info' } })
  return found
    .map((one) => (wasHeard && one.isUnconfirmed && blamedServer(one.finding) === null ? asRemark(one) : one))
    .sort((a, b) => bySeverity(a.finding, b.finding) || Number(a.isUnconfirmed) - Number(b.isUnconfirmed))
    .filter((one, index, all) => all.findIndex((other) => isSame(other, one)) === index)
}
