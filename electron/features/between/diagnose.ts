import { hasTrait, type Code } from '../../../shared/findings/codes.ts'
import { blamedServer, bySeverity } from '../../../shared/findings/finding.ts'
import { findingOf, runRules } from '../../../shared/findings/rule.ts'
import type { Direction, DirectionRule, FoundInDirection, PairFinding } from './direction.ts'
import { inboundFindings } from './rules/inbound.ts'
import { OUTBOUND_RULES, unexplained } from './rules/outbound.ts'
import { ALLOW_LIST, OTHER_INSTALLATION, REJECTION_RULES } from './rules/rejections.ts'
import { SENDER_RULES } from './rules/sender.ts'

/** Causes come before their consequences. What the checks found on the way in stands between the two lists. */
const FIRST_RULES: DirectionRule[] = [ALLOW_LIST, OTHER_INSTALLATION]
const LATER_RULES: DirectionRule[] = [...OUTBOUND_RULES, ...REJECTION_RULES, ...SENDER_RULES]

export type BothDirections = readonly [Direction, Direction]

/** All four observations as one list of findings, root cause first. */
export function diagnosePair(legs: BothDirections): PairFinding[] {
  const found = [...apply(FIRST_RULES, legs), ...eachDirection(legs, inboundFindings), ...apply(LATER_RULES, legs)]
  const [there, back] = legs[0].outcome === 'failed' ? legs : [legs[1], legs[0]]
  if (there.outcome === 'failed' && !found.some(isExplanation))
    found.push(toPairFinding('outbound.unreachable', unexplained(there, back), there))

  // That this computer could not check a server is no fault, once a homeserver has answered.
  const wasHeard = legs.some(({ outcome }) => outcome !== 'unknown')
  const asRemark = (one: PairFinding): PairFinding => ({ ...one, finding: { ...one.finding, severity: 'info' } })
  return found
    .map((one) => (wasHeard && one.isUnconfirmed && blamedServer(one.finding) === null ? asRemark(one) : one))
    .sort((a, b) => bySeverity(a.finding, b.finding) || Number(a.isUnconfirmed) - Number(b.isUnconfirmed))
    .filter((one, index, all) => all.findIndex((other) => isSame(other, one)) === index)
}

function toPairFinding(code: Code, found: FoundInDirection, leg: Direction): PairFinding {
  return { finding: findingOf(code, found), brief: found.brief, leg, isUnconfirmed: false }
}

const eachDirection = <Item>([there, back]: BothDirections, find: (leg: Direction, back: Direction) => Item[]) => [
  ...find(there, back),
  ...find(back, there),
]

/** In the order of the rules, whichever direction each is about. */
function apply(rules: readonly DirectionRule[], legs: BothDirections): PairFinding[] {
  return eachDirection(legs, (leg, back) => Array.from(runRules(rules, { leg, back }), (match) => ({ ...match, leg })))
    .sort((a, b) => rules.indexOf(a.rule) - rules.indexOf(b.rule))
    .map(({ rule, found, leg }) => toPairFinding(rule.code, found, leg))
}

/** A fault of one admin's is the same on both directions. One with nobody to blame belongs to its direction. */
function isSame(a: PairFinding, b: PairFinding): boolean {
  const server = blamedServer(a.finding)
  return a.finding.code === b.finding.code && server === blamedServer(b.finding) && (server !== null || a.leg === b.leg)
}

export const isError = ({ finding }: PairFinding) => finding.severity === 'error'

/** Whether an error accounts for a request that fails, on its own direction or on the way back for the keys. */
const isExplanation = (one: PairFinding) =>
  isError(one) && !one.isUnconfirmed && !hasTrait(one.finding.code, 'only-holds-messages')
