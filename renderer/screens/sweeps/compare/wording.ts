import type { Comparison } from '../../../../shared/sweeps/replay/compare.ts'
import type { Timeline } from '../../../../shared/sweeps/replay/timeline.ts'
import { timingsOf } from '../../../../shared/sweeps/replay/timings.ts'
import type { Sweep } from '../../../../shared/sweeps/sweep.ts'
import { formatCount, plural } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'

export interface Side {
  sweep: Sweep
  timeline: Timeline
}

export type Pair<Item> = readonly [Item, Item]

const usedHints = ({ sweep, timeline }: Side) =>
  sweep.order === 'hints' && timeline.tracks.some((track) => track.destination.hintMs > 0)

function haveSameServers([first, second]: Pair<Side>): boolean {
  if (first.sweep.total !== second.sweep.total) return false
  const servers = new Set(first.timeline.tracks.map((track) => track.destination.server))
  return second.timeline.tracks.every((track) => servers.has(track.destination.server))
}

/** Whether the second is the first's servers again, and only the hints differ. A recording does not say what it reran. */
function isHintTrial(sides: Pair<Side>): boolean {
  const [{ sweep: first }, { sweep: second }] = sides
  if (!usedHints(sides[0]) || second.order !== 'listed') return false
  if (second.rerunOf === first.id) return true
  return second.imported && first.counts.deferred === second.counts.deferred && haveSameServers(sides)
}

/** A short name for each side, by what tells them apart. */
export function sideLabels(sides: Pair<Side>): Pair<string> {
  if (isHintTrial(sides)) return ['With hints', 'Without hints']
  const [{ sweep: first }, { sweep: second }] = sides
  const areApart = first.name !== second.name && Math.max(first.name.length, second.name.length) <= 32
  return areApart ? [first.name, second.name] : ['First', 'Second']
}

/** Two runs of the same sweep differ by about this much. */
const SAME_WITHIN = 1.1

export function answerFor(sides: Pair<Side>, { counts, untried }: Comparison): { headline: string; rest: string } {
  if (sides.some(({ timeline }) => timeline.live)) {
    const headline = isHintTrial(sides)
      ? 'The same servers are being tried without hints.'
      : 'A sweep is still running.'
    return { headline, rest: 'The figures follow when it ends.' }
  }

  if (isHintTrial(sides) && sides.every(({ sweep }) => sweep.status === 'finished')) {
    const [withMs, withoutMs] = sides.map(({ timeline }) => timingsOf(timeline).reached90Ms)
    if (withMs && withoutMs) {
      const rest = `90% of them had answered after ${formatDuration(withMs)} with hints, and after ${formatDuration(withoutMs)} without.`
      if (withoutMs > withMs * SAME_WITHIN)
        return { headline: `Hints reached the live servers ${(withoutMs / withMs).toFixed(1)}× as fast.`, rest }
      const verdict =
        withMs > withoutMs * SAME_WITHIN
          ? 'The run with hints reached the live servers later.'
          : 'Hints made little difference to the live servers.'
      return { headline: verdict, rest }
    }
  }

  const changed = counts['came-back'] + counts.died + counts['cause-changed']
  const headline = changed
    ? `${plural(counts['came-back'], 'server')} came back, ${formatCount(counts.died)} died and ${formatCount(counts['cause-changed'])} changed cause.`
    : 'No server came back, died or changed cause.'
  return { headline, rest: untried > 0 ? `${plural(untried, 'server')} went untried in one sweep or both.` : '' }
}
