import { excerpt, formatCount, plural, sentences } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import {
  describeHintEffect,
  differOnlyInHints,
  NO_CHANGES,
  untriedSentence,
  type ComparedSweep,
  type SweepComparison,
} from '../../../shared/sweep/compare.ts'
import type { SweepFilter, Highlight } from '../../../shared/sweep/filter.ts'
import { frameAt } from '../../../shared/sweep/frame.ts'
import { milestones } from '../../../shared/sweep/series.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { causeTally, impairedSentence, type HintVerdict } from '../../../shared/sweep/tallies.ts'
import type { Timeline } from '../../../shared/sweep/timeline.ts'
import { STATES } from '../../components/states.ts'

export const HINT_VERDICTS: Record<HintVerdict, string> = {
  'unhinted-alive': 'No hint, and alive',
  'hinted-dead': 'Hinted dead, and dead',
  'hinted-alive': 'Hinted dead, but alive',
  'unhinted-dead': 'No hint, but dead',
}

export function highlightLabel(highlight: Highlight): string {
  switch (highlight.by) {
    case 'state':
      return highlight.value === 'in-flight' ? 'In flight' : STATES[highlight.value].label
    case 'hint':
      return HINT_VERDICTS[highlight.value]
    case 'cause':
    case 'finding':
      return titleOfCode(highlight.value)
    default:
      return highlight.value
  }
}

/** Says why cells are faded, also in a saved picture, which has no search box or pressed counter. */
export function queueHint({ search, highlight }: SweepFilter, picked: number): string {
  const terms = [highlight && highlightLabel(highlight), search.trim() && `“${search.trim()}”`].filter(Boolean)
  return terms.length > 0
    ? excerpt(`${formatCount(picked)} highlighted: ${terms.join(', ')}`, 52)
    : 'A cell for each server'
}

export const orderLabel = ({ order }: Sweep) => (order === 'hints' ? 'In hint order' : 'In listed order')

/** The sentence on top of a sweep: its result, and what a reader should know next. */
export function sweepAnswer(
  { total, counts, status, deep }: Sweep,
  timeline: Timeline,
): { headline: string; rest: string } {
  const reached = `${formatCount(counts.reachable)} of ${plural(total, 'server')}`
  if (status === 'running') return { headline: `${reached} reached so far.`, rest: '' }
  if (counts.deferred === total) {
    return {
      headline: 'No server was due.',
      rest: 'Fedlens is still backing off from every server after an earlier attempt.',
    }
  }

  const end = frameAt(timeline, Infinity)
  const [commonest] = causeTally(end)
  const most = milestones(timeline).at(-1)
  const rest = [
    deep && counts.reachable > 0 && impairedSentence(end.counts.impaired),
    counts['not-tried'] > 0 &&
      `${formatCount(counts['not-tried'])} ${counts['not-tried'] === 1 ? 'was' : 'were'} not tried.`,
    counts.deferred > 0 &&
      `${formatCount(counts.deferred)} ${counts.deferred === 1 ? 'was' : 'were'} not due for a retry after an earlier attempt.`,
    status === 'finished' &&
      most &&
      counts.reachable >= 10 &&
      `${most.percent}% of those answers came within ${formatDuration(most.atMs)}.`,
    commonest && `The most common failure is “${titleOfCode(commonest.key)}”.`,
  ]
  return { headline: `${reached} answered.`, rest: rest.filter(Boolean).slice(0, 2).join(' ') }
}

/** What a sweep that began now would leave out. `stated` of the deferred servers asked for the wait themselves. */
export function deferralForecast({ total, deferred, stated }: Record<'total' | 'deferred' | 'stated', number>) {
  const servers = deferred === total ? 'Every server' : `${formatCount(deferred)} of ${plural(total, 'server')}`
  const rest = sentences(
    'A sweep does not try a server that is not due for a retry after an earlier attempt.',
    stated > 0 && `${plural(stated, 'server')} asked for a pause, which always applies.`,
  )
  return { headline: `${servers} will be deferred`, rest }
}

export type FirstAndSecond<Item> = readonly [Item, Item]

/** A short name for each side, by what tells them apart. */
export function sideLabels(sides: FirstAndSecond<ComparedSweep>): FirstAndSecond<string> {
  if (differOnlyInHints(sides)) return ['With hints', 'Without hints']
  const [{ sweep: first }, { sweep: second }] = sides
  const areApart = first.name !== second.name && Math.max(first.name.length, second.name.length) <= 32
  return areApart ? [first.name, second.name] : ['First', 'Second']
}

export function comparisonAnswer(
  sides: FirstAndSecond<ComparedSweep>,
  { counts, untried }: SweepComparison,
): { headline: string; rest: string } {
  if (sides.some(({ timeline }) => timeline.live)) {
    const headline = differOnlyInHints(sides)
      ? 'The same servers are being tried without hints.'
      : 'A sweep is still running.'
    return { headline, rest: 'The comparison appears when the sweep ends.' }
  }

  const trial = describeHintEffect(sides)
  if (trial) return trial

  const changed = counts['came-back'] + counts.died + counts['cause-changed']
  const headline = changed
    ? `${plural(counts['came-back'], 'server')} came back, ${formatCount(counts.died)} died and ${formatCount(counts['cause-changed'])} changed cause.`
    : NO_CHANGES
  return { headline, rest: untried > 0 ? untriedSentence(untried) : '' }
}
