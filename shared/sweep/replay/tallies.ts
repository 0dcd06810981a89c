import type { StoredCode } from '../../findings/codes.ts'
import type { SweepDestination } from '../sweep.ts'
import { isSettled, type Frame } from './frame.ts'
import type { Track } from './timeline.ts'

export interface Tally<Key extends string = string> {
  key: Key
  value: number
}

/** Sums by key, largest first. A null key is passed over. */
function tally<Item, Key extends string>(
  items: readonly Item[],
  keyOf: (item: Item) => Key | null,
  amountOf?: (item: Item) => number,
): Tally<Key>[] {
  const sums = new Map<Key, number>()
  for (const item of items) {
    const key = keyOf(item)
    if (key !== null) sums.set(key, (sums.get(key) ?? 0) + (amountOf?.(item) ?? 1))
  }
  return Array.from(sums, ([key, value]) => ({ key, value })).sort(
    (a, b) => b.value - a.value || (a.key < b.key ? -1 : 1),
  )
}

/** The destinations whose result is known at a frame's instant. */
export function settled(frame: Frame): SweepDestination[] {
  return frame.timeline.tracks.filter((track) => isSettled(track, frame)).map((track) => track.destination)
}

export const causeTally = (frame: Frame) => tally(settled(frame), ({ cause }) => cause)

export const softwareTally = (frame: Frame) => tally(settled(frame), ({ software }) => software?.name ?? null)

/** Without the build details that Synapse puts after its version. */
export function releaseOf({ software }: SweepDestination): string | null {
  return software && `${software.name} ${software.version.replace(/[ +(].*/s, '')}`.trim()
}

export const releaseTally = (frame: Frame) => tally(settled(frame), releaseOf)

/** The time that attempts have taken so far, added up: in all, and on dead servers by cause. */
export function timeSpent({ timeline, atMs }: Frame): {
  totalMs: number
  deadMs: number
  byCause: Tally<StoredCode>[]
} {
  const spentMs = ({ startMs, endMs }: Track) => Math.max(0, Math.min(endMs, atMs) - startMs)
  const deadCause = ({ destination, startMs }: Track) =>
    destination.outcome === 'unreachable' && startMs <= atMs ? destination.cause : null
  const byCause = tally(timeline.tracks, deadCause, spentMs)
  return {
    totalMs: timeline.tracks.reduce((sum, track) => sum + spentMs(track), 0),
    deadMs: byCause.reduce((sum, { value }) => sum + value, 0),
    byCause,
  }
}

export type HintVerdict = 'unhinted-alive' | 'unhinted-dead' | 'hinted-alive' | 'hinted-dead'

/** A hint says that a server is dead. Only an attempt that ended one way or the other can judge it. */
export function hintVerdict({ hintMs, outcome }: SweepDestination): HintVerdict | null {
  if (outcome === 'reachable') return hintMs > 0 ? 'hinted-alive' : 'unhinted-alive'
  if (outcome === 'unreachable') return hintMs > 0 ? 'hinted-dead' : 'unhinted-dead'
  return null
}

export function hintQuality(frame: Frame): Record<HintVerdict, number> {
  const counts = { 'unhinted-alive': 0, 'unhinted-dead': 0, 'hinted-alive': 0, 'hinted-dead': 0 }
  for (const destination of settled(frame)) {
    const verdict = hintVerdict(destination)
    if (verdict) counts[verdict]++
  }
  return counts
}

const SLOTS = 60

/** For each cause, the stretches of time in which servers failed of it. */
export function failureSpans({
  timeline,
  atMs,
}: Frame): Map<StoredCode, { from: number; to: number; count: number }[]> {
  const slotMs = (timeline.durationMs || 1) / SLOTS
  const slotsByCause = new Map<StoredCode, number[]>()
  for (const { destination, endMs } of timeline.tracks) {
    if (destination.cause === null || endMs > atMs) continue
    const slots = slotsByCause.get(destination.cause) ?? new Array<number>(SLOTS).fill(0)
    const slot = Math.min(SLOTS - 1, Math.floor(endMs / slotMs))
    slots[slot] = (slots[slot] ?? 0) + 1
    slotsByCause.set(destination.cause, slots)
  }

  function joined(slots: readonly number[]) {
    const spans: { from: number; to: number; count: number }[] = []
    for (const [slot, count] of slots.entries()) {
      if (count === 0) continue
      const open = slots[slot - 1] ? spans.pop() : undefined
      const to = Math.min(atMs, (slot + 1) * slotMs)
      spans.push({ from: open?.from ?? slot * slotMs, to, count: (open?.count ?? 0) + count })
    }
    return spans
  }
  return new Map(Array.from(slotsByCause, ([cause, slots]) => [cause, joined(slots)]))
}
