import { formatCount, plural } from '../../../../shared/basics/text.ts'
import type { Comparison } from '../../../../shared/sweep/replay/compare.ts'
import { hintTrialAnswer, isHintTrial, type Side } from '../../../../shared/sweep/replay/hint-trial.ts'

export type { Side }

export type Pair<Item> = readonly [Item, Item]

/** A short name for each side, by what tells them apart. */
export function sideLabels(sides: Pair<Side>): Pair<string> {
  if (isHintTrial(sides)) return ['With hints', 'Without hints']
  const [{ sweep: first }, { sweep: second }] = sides
  const areApart = first.name !== second.name && Math.max(first.name.length, second.name.length) <= 32
  return areApart ? [first.name, second.name] : ['First', 'Second']
}

export function answerFor(sides: Pair<Side>, { counts, untried }: Comparison): { headline: string; rest: string } {
  if (sides.some(({ timeline }) => timeline.live)) {
    const headline = isHintTrial(sides)
      ? 'The same servers are being tried without hints.'
      : 'A sweep is still running.'
    return { headline, rest: 'The figures follow when it ends.' }
  }

  const trial = hintTrialAnswer(sides)
  if (trial) return trial

  const changed = counts['came-back'] + counts.died + counts['cause-changed']
  const headline = changed
    ? `${plural(counts['came-back'], 'server')} came back, ${formatCount(counts.died)} died and ${formatCount(counts['cause-changed'])} changed cause.`
    : 'No server came back, died or changed cause.'
  return { headline, rest: untried > 0 ? `${plural(untried, 'server')} went untried in one sweep or both.` : '' }
}
