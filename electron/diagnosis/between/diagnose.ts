import { findingOf, SEVERITY_ORDER } from '../diagnose.ts'
import type { Described } from '../rule.ts'
import type { Leg } from './legs.ts'
import type { PairJudgement, PairRule } from './rule.ts'
import { FIRST_RULES, LATER_RULES } from './rules/index.ts'
import { unexplained, UNREACHABLE } from './rules/unreachable.ts'
import { wayInOf, type Weighed } from './way-in.ts'

export type Legs = readonly [Leg, Leg]

function weighed(described: Described, judgement: PairJudgement, leg: Leg): Weighed {
  const { severity, side, brief } = judgement
  return { finding: findingOf(described, severity, judgement), side, brief, leg, isUnconfirmed: false }
}

const eachWay = <Item>([there, back]: Legs, find: (leg: Leg, back: Leg) => Item[]) => [
  ...find(there, back),
  ...find(back, there),
]

function apply(rules: readonly PairRule[], legs: Legs): Weighed[] {
  return rules.flatMap((rule) =>
    eachWay(legs, (leg, back) => {
      const judgement = rule.find(leg, back)
      return judgement ? [weighed(rule, judgement, leg)] : []
    }),
  )
}

export const isError = ({ finding }: Weighed) => finding.severity === 'error'

/** Whether an error accounts for a request that fails, on its own direction or on the way back for the keys. */
const isExplanation = (one: Weighed) =>
  isError(one) && !one.isUnconfirmed && !['federation.not-sending', 'backoff.active'].includes(one.finding.code)

/** All four observations as one list of findings, root cause first. */
export function diagnosePair(legs: Legs): Weighed[] {
  const found = [...apply(FIRST_RULES, legs), ...eachWay(legs, wayInOf), ...apply(LATER_RULES, legs)]
  const [there, back] = legs[0].outcome === 'failed' ? legs : [legs[1], legs[0]]
  if (there.outcome === 'failed' && !found.some(isExplanation))
    found.push(weighed(UNREACHABLE, unexplained(there, back), there))

  // That this computer could not check a server is no fault, once a homeserver has answered.
  const wasHeard = legs.some(({ outcome }) => outcome !== 'unknown')
  const asRemark = (one: Weighed): Weighed => ({ ...one, finding: { ...one.finding, severity: 'info' } })
  const rank = (one: Weighed) => 2 * SEVERITY_ORDER.indexOf(one.finding.severity) + Number(one.isUnconfirmed)
  const keyOf = ({ finding, side, brief }: Weighed) => `${finding.code} ${side ?? (brief || finding.message)}`
  return found
    .map((one) => (wasHeard && one.isUnconfirmed && one.side === null ? asRemark(one) : one))
    .sort((a, b) => rank(a) - rank(b))
    .filter((one, index, all) => all.findIndex((other) => keyOf(other) === keyOf(one)) === index)
}
