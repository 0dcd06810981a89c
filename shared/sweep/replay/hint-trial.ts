import { formatDuration } from '../../basics/time.ts'
import type { Code } from '../../findings/codes.ts'
import type { SweepNetwork } from '../network.ts'
import type { Sweep } from '../sweep.ts'
import { runningClock } from './stops.ts'
import type { Timeline } from './timeline.ts'
import { timingsOf } from './timings.ts'

export interface Side {
  sweep: Sweep
  timeline: Timeline
  network?: SweepNetwork
}

type Sides = readonly [Side, Side]

const usedHints = ({ sweep, timeline }: Side) =>
  sweep.order === 'hints' && timeline.tracks.some((track) => track.destination.hintMs > 0)

function haveSameServers([first, second]: Sides): boolean {
  if (first.sweep.total !== second.sweep.total) return false
  const servers = new Set(first.timeline.tracks.map((track) => track.destination.server))
  return second.timeline.tracks.every((track) => servers.has(track.destination.server))
}

/** Whether the second is the first's servers again, and only the hints differ. A recording does not say what it reran. */
export function isHintTrial(sides: Sides): boolean {
  const [{ sweep: first }, { sweep: second }] = sides
  if (!usedHints(sides[0]) || second.order !== 'listed') return false
  if (second.rerunOf === first.id) return true
  return second.imported && first.counts.deferred === second.counts.deferred && haveSameServers(sides)
}

/** Two runs of the same sweep differ by about this much. */
const SAME_WITHIN = 1.1

/** The findings for which a sweep lowers its pace. */
const SLOWING: ReadonlySet<string> = new Set<Code>(['local.congested', 'local.dns'])

const wasSlowed = ({ network }: Side) =>
  network !== undefined && (network.pauses.length > 0 || network.findings.some(({ code }) => SLOWING.has(code)))

/** The time of a stop is not counted, but the attempts that it cut short were made twice. */
function wasStoppedBefore({ sweep: { startedAt, stops } }: Side, atMs: number): boolean {
  const msAt = runningClock(startedAt, stops ?? [])
  return stops?.some(({ from, guessed }) => !guessed && msAt(from) < atMs) ?? false
}

function headlineFor(withMs: number, withoutMs: number): string {
  if (withoutMs > withMs * SAME_WITHIN)
    return `Hints reached the live servers ${(withoutMs / withMs).toFixed(1)}× as fast.`
  if (withMs > withoutMs * SAME_WITHIN) return 'The run with hints reached the live servers later.'
  return 'Hints made little difference to the live servers.'
}

/** What the hints did, or null unless the two are a finished trial of them. */
export function hintTrialAnswer(sides: Sides): { headline: string; rest: string } | null {
  if (!isHintTrial(sides) || sides.some(({ sweep }) => sweep.status !== 'finished')) return null
  const [withMs, withoutMs] = sides.map(({ timeline }) => timingsOf(timeline).reached90Ms)
  if (!withMs || !withoutMs) return null
  const times = `90% of them had answered after ${formatDuration(withMs)} with hints, and after ${formatDuration(withoutMs)} without.`
  const [slowerMs, fasterMs] = [Math.max(withMs, withoutMs), Math.min(withMs, withoutMs)]
  if (slowerMs > fasterMs * SAME_WITHIN && wasStoppedBefore(sides[withMs > withoutMs ? 0 : 1], slowerMs)) {
    const rest = `${times} The slower run was stopped and resumed, and had to repeat the attempts that were under way.`
    return { headline: 'Fedlens cannot tell what the hints did.', rest }
  }
  const caveat = 'This computer or its network held a run back, so the times do not show the hints alone.'
  return { headline: headlineFor(withMs, withoutMs), rest: sides.some(wasSlowed) ? `${times} ${caveat}` : times }
}
