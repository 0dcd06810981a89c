import { groupsOf } from '../basics/groups.ts'
import { formatCount } from '../basics/text.ts'
import type { StoredCode } from '../findings/codes.ts'
import { displayedOutcomeOf } from '../history/assessment.ts'
import { isSettled, type SweepFrame } from './frame.ts'
import type { SweepDestination } from './sweep.ts'
import type { TimelineEntry } from './timeline.ts'

export interface SweepTally<Key extends string = string> {
  key: Key
  value: number
}

/** Sums by key, largest first. A null key is skipped. */
function tally<Item, Key extends string>(
  items: readonly Item[],
  keyOf: (item: Item) => Key | null,
  amountOf?: (item: Item) => number,
): SweepTally<Key>[] {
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
export function settledDestinations(frame: SweepFrame): SweepDestination[] {
  return frame.timeline.entries.filter((entry) => isSettled(entry, frame)).map((entry) => entry.destination)
}

export const causeTally = (frame: SweepFrame) => tally(settledDestinations(frame), ({ cause }) => cause)

export const lastCauseTally = (destinations: readonly SweepDestination[]) =>
  tally(destinations, ({ lastCause }) => lastCause)

export const softwareTally = (frame: SweepFrame) =>
  tally(settledDestinations(frame), ({ software }) => software?.name ?? null)

/** Without the build details that Synapse puts after its version. */
export function releaseOf({ software }: SweepDestination): string | null {
  return software && `${software.name} ${software.version.replace(/[ +(].*/s, '')}`.trim()
}

export const releaseTally = (frame: SweepFrame) => tally(settledDestinations(frame), releaseOf)

/** The time that attempts have taken so far, added up: in all, and on dead servers by cause. */
export function timeSpent({ timeline, atMs }: SweepFrame): {
  totalMs: number
  deadMs: number
  byCause: SweepTally<StoredCode>[]
} {
  const spentMs = ({ startMs, endMs }: TimelineEntry) => Math.max(0, Math.min(endMs, atMs) - startMs)
  const deadCause = ({ destination, startMs }: TimelineEntry) =>
    destination.outcome === 'unreachable' && startMs <= atMs ? destination.cause : null
  const byCause = tally(timeline.entries, deadCause, spentMs)
  return {
    totalMs: timeline.entries.reduce((sum, entry) => sum + spentMs(entry), 0),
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

export function hintQuality(frame: SweepFrame): Record<HintVerdict, number> {
  const counts = { 'unhinted-alive': 0, 'unhinted-dead': 0, 'hinted-alive': 0, 'hinted-dead': 0 }
  for (const destination of settledDestinations(frame)) {
    const verdict = hintVerdict(destination)
    if (verdict) counts[verdict]++
  }
  return counts
}

const SLOTS = 60

/** For each cause, the stretches of time in which servers failed with it. */
export function failureSpans({
  timeline,
  atMs,
}: SweepFrame): Map<StoredCode, { from: number; to: number; count: number }[]> {
  const slotMs = (timeline.durationMs || 1) / SLOTS
  const slotsByCause = new Map<StoredCode, number[]>()
  for (const { destination, endMs } of timeline.entries) {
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

/** In the order of listing: a quick sweep already shows who does not answer. */
const EFFECTS = ['impaired', 'warning', 'throttled', 'unreachable'] as const
type FindingEffect = (typeof EFFECTS)[number]
const MILDEST_FIRST: readonly FindingEffect[] = ['warning', 'impaired', 'throttled', 'unreachable']

interface FindingTally {
  code: StoredCode
  /** The servers that have it. */
  count: number
  /** A server that it impairs. Otherwise the healthiest server, whose other faults are least likely to hide this one. */
  example: string
  /** That server's outcome. */
  effect: FindingEffect
}

function effectOn(destination: SweepDestination): FindingEffect {
  const displayed = displayedOutcomeOf(destination)
  if (displayed === 'reachable') return 'warning'
  return displayed === 'impaired' || displayed === 'throttled' ? displayed : 'unreachable'
}

function exampleOf(code: StoredCode, affected: SweepDestination[]): SweepDestination {
  const severity = (destination: SweepDestination) => MILDEST_FIRST.indexOf(effectOn(destination))
  return (
    affected.find((each) => effectOn(each) === 'impaired' && each.findings[0] === code) ??
    affected.reduce((mildest, each) => (severity(each) < severity(mildest) ? each : mildest))
  )
}

/** Follows the number of servers that answered a deep sweep. */
export function impairedSentence(count: number): string {
  if (count === 0) return 'None of them is impaired.'
  return `${formatCount(count)} of them ${count === 1 ? 'is' : 'are'} impaired: messages arrive, but a check fails.`
}

/** A deep sweep's errors and warnings by code. Those of servers that answer come first, then the commonest. */
export function tallyFindings(destinations: readonly SweepDestination[]): FindingTally[] {
  const found = destinations.flatMap((destination) => destination.findings.map((code) => ({ code, destination })))
  return groupsOf(found, ({ code }) => code)
    .map(([code, group]) => {
      const example = exampleOf(
        code,
        group.map(({ destination }) => destination),
      )
      return { code, count: group.length, example: example.server, effect: effectOn(example) }
    })
    .sort((a, b) => EFFECTS.indexOf(a.effect) - EFFECTS.indexOf(b.effect))
}
