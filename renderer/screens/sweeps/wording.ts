import { excerpt, formatCount, plural, sentences } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import {
  describeComparison,
  differOnlyInHints,
  type ComparedSweep,
  type SweepComparison,
} from '../../../shared/sweep/compare.ts'
import type { SweepFilter, Highlight } from '../../../shared/sweep/filter.ts'
import { frameAt } from '../../../shared/sweep/frame.ts'
import { isPartial, NONE_DUE, partialSentence } from '../../../shared/sweep/partial.ts'
import { milestones } from '../../../shared/sweep/series.ts'
import type { SweepResult } from '../../../shared/sweep/sweep.ts'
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

/** A list with no hints keeps its order, except where servers have retry schedules of their own. */
export function orderLabel({ sweep, destinations }: SweepResult): string {
  if (sweep.order === 'hints' && destinations.some(({ hintMs }) => hintMs > 0)) return 'In hint order'
  return destinations.every(({ order, listed }) => order === listed) ? 'In listed order' : 'In order of retry interval'
}

/** The sentence on top of a sweep: its result, and what a reader should know next. */
export function sweepAnswer(timeline: Timeline): { headline: string; rest: string } {
  const { sweep } = timeline
  const { total, counts, status, deep } = sweep
  const reached = `${formatCount(counts.reachable)} of ${plural(total, 'server')}`
  if (status === 'running') return { headline: `${reached} reached so far.`, rest: '' }
  if (counts.deferred === total) return { headline: NONE_DUE, rest: '' }

  const end = frameAt(timeline, Infinity)
  const [commonest] = causeTally(end)
  const most = milestones(timeline).at(-1)
  const rest = [
    deep && counts.reachable > 0 && impairedSentence(end.counts.impaired),
    isPartial(sweep) && partialSentence(sweep),
    most && counts.reachable >= 10 && `${most.percent}% of those answers came within ${formatDuration(most.atMs)}.`,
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
function sideNames(sides: FirstAndSecond<ComparedSweep>): FirstAndSecond<string> {
  if (differOnlyInHints(sides)) return ['With hints', 'Without hints']
  const [{ sweep: first }, { sweep: second }] = sides
  const areApart = first.name !== second.name && Math.max(first.name.length, second.name.length) <= 32
  return areApart ? [first.name, second.name] : ['First', 'Second']
}

export function sideLabels(sides: FirstAndSecond<ComparedSweep>): FirstAndSecond<string> {
  const marked = (name: string, { sweep }: ComparedSweep) =>
    isPartial(sweep) ? `${name} (${sweep.status === 'running' ? 'running' : 'partial'})` : name
  const [first, second] = sideNames(sides)
  return [marked(first, sides[0]), marked(second, sides[1])]
}

export function comparisonAnswer(
  sides: FirstAndSecond<ComparedSweep>,
  comparison: SweepComparison,
): { headline: string; rest: string } {
  if (!sides.some(({ timeline }) => timeline.live)) return describeComparison(sides, comparison)
  const headline = differOnlyInHints(sides)
    ? 'The same servers are being tried without hints.'
    : 'A sweep is still running.'
  return { headline, rest: 'The comparison appears when the sweep ends.' }
}
