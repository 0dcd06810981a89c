import { hasTrait, type Code } from '../../../shared/findings/codes.ts'
import { blamedServer, bySeverity } from '../../../shared/findings/finding.ts'
import { findingOf, runRules } from '../../../shared/findings/rule.ts'
import type { Direction, DirectionRule, FoundInDirection, PairFinding } from './direction.ts'
import { inboundFindings } from './rules/inbound.ts'
import { OUTBOUND_RULES, unexplained } from './rules/outbound.ts'
import { ALLOW_LIST, FEDERATION_OFF, OTHER_INSTALLATION, REJECTION_RULES } from './rules/rejections.ts'
import { SENDER_RULES } from './rules/sender.ts'

/** Causes come before their consequences. The findings of the two checks go between these two lists. */
const FIRST_RULES: DirectionRule[] = [FEDERATION_OFF, ALLOW_LIST, OTHER_INSTALLATION]
const LATER_RULES: DirectionRule[] = [...OUTBOUND_RULES, ...REJECTION_RULES, ...SENDER_RULES]

export type BothDirections = readonly [Direction, Direction]

/** Combines the two checks and the two homeservers' viewpoints into one list of findings, root cause first. */
export function diagnosePair(directions: BothDirections): PairFinding[] {
  const found = [
    ...apply(FIRST_RULES, directions),
    ...eachDirection(directions, inboundFindings),
    ...apply(LATER_RULES, directions),
  ]
  const [forward, reverse] = directions[0].outcome === 'failed' ? directions : [directions[1], directions[0]]
  if (forward.outcome === 'failed' && !found.some(isExplanation))
    found.push(toPairFinding('outbound.unreachable', unexplained(forward, reverse), forward))

  // Once a homeserver has responded, a check that this computer could not complete is only a note.
  const hasHomeserverResponded = directions.some(({ outcome }) => outcome !== 'unknown')
  const asNote = (one: PairFinding): PairFinding => ({ ...one, finding: { ...one.finding, severity: 'info' } })
  return found
    .map((one) =>
      hasHomeserverResponded && one.isUnconfirmed && blamedServer(one.finding) === null ? asNote(one) : one,
    )
    .sort((a, b) => bySeverity(a.finding, b.finding) || Number(a.isUnconfirmed) - Number(b.isUnconfirmed))
    .filter((one, index, all) => all.findIndex((other) => isSame(other, one)) === index)
}

function toPairFinding(code: Code, found: FoundInDirection, direction: Direction): PairFinding {
  return { finding: findingOf(code, found), brief: found.brief, direction, isUnconfirmed: false }
}

const eachDirection = <Item>(
  [forward, reverse]: BothDirections,
  find: (direction: Direction, reverse: Direction) => Item[],
) => [...find(forward, reverse), ...find(reverse, forward)]

/** In the order of the rules, whichever direction each is about. */
function apply(rules: readonly DirectionRule[], directions: BothDirections): PairFinding[] {
  return eachDirection(directions, (direction, reverse) =>
    Array.from(runRules(rules, { direction, reverse }), (match) => ({ ...match, direction })),
  )
    .sort((a, b) => rules.indexOf(a.rule) - rules.indexOf(b.rule))
    .map(({ rule, found, direction }) => toPairFinding(rule.code, found, direction))
}

/** The same fault of the same admin is reported once. A fault with nobody to blame is reported for each direction. */
function isSame(a: PairFinding, b: PairFinding): boolean {
  const server = blamedServer(a.finding)
  return (
    a.finding.code === b.finding.code &&
    server === blamedServer(b.finding) &&
    (server !== null || a.direction === b.direction)
  )
}

export const isError = ({ finding }: PairFinding) => finding.severity === 'error'

/** Whether an error explains a failed request: directly, or because the receiver cannot fetch the sender's keys. */
const isExplanation = (one: PairFinding) =>
  isError(one) && !one.isUnconfirmed && !hasTrait(one.finding.code, 'only-delays-messages')
