import { formatCount, listOf, plural, sentences } from '../basics/text.ts'
import { formatDuration } from '../basics/time.ts'
import { isOneOf, type StoredCode } from '../findings/codes.ts'
import type { AttemptOutcome } from '../history/attempt.ts'
import { frameAt } from './frame.ts'
import { isPartial, wasTried, whyPartial } from './partial.ts'
import { milestones } from './series.ts'
import type { Sweep, SweepDestination, SweepNetwork, SweepResult } from './sweep.ts'
import { timeSpent } from './tallies.ts'
import { runningClock, type Timeline } from './timeline.ts'

export const CHANGE_LABELS = {
  'came-back': 'Came back',
  died: 'Died',
  'cause-changed': 'Cause changed',
  added: 'Only in the second',
  removed: 'Only in the first',
} as const

export type ServerChangeKind = keyof typeof CHANGE_LABELS

export interface ComparedOutcome {
  outcome: AttemptOutcome
  cause: StoredCode | null
}

export interface ServerChange {
  server: string
  change: ServerChangeKind
  before: ComparedOutcome | null
  after: ComparedOutcome | null
}

export interface SweepComparison {
  /** In the order of `CHANGE_LABELS`, then of the queue. */
  changes: ServerChange[]
  counts: Record<ServerChangeKind, number>
  /** Servers in both sweeps that at least one of them did not try. They are not compared. */
  untried: number
}

/** Who came back, who died and whose cause changed from one sweep to another. */
export function compareSweeps(first: SweepResult, second: SweepResult): SweepComparison {
  const found: Record<ServerChangeKind, ServerChange[]> = {
    'came-back': [],
    died: [],
    'cause-changed': [],
    added: [],
    removed: [],
  }
  const note = (
    server: string,
    change: ServerChangeKind | null,
    before?: SweepDestination,
    after?: SweepDestination,
  ) => {
    if (change) found[change].push({ server, change, before: resultOf(before), after: resultOf(after) })
  }

  const unmatched = new Map(first.destinations.map((destination) => [destination.server, destination]))
  let untried = 0
  for (const after of second.destinations) {
    const before = unmatched.get(after.server)
    unmatched.delete(after.server)
    if (before && !(wasTried(before) && wasTried(after))) untried++
    else note(after.server, before ? changeOf(before, after) : 'added', before, after)
  }
  for (const before of unmatched.values()) note(before.server, 'removed', before)

  const counts = Object.fromEntries(Object.entries(found).map(([kind, { length }]) => [kind, length]))
  return { changes: Object.values(found).flat(), counts: counts as SweepComparison['counts'], untried }
}

const resultOf = (found?: SweepDestination) => (found ? { outcome: found.outcome, cause: found.cause } : null)

/** A throttled server answered, so it counts as alive. */
function changeOf(before: ComparedOutcome, after: ComparedOutcome): ServerChangeKind | null {
  const [wasDead, isDead] = [before.outcome === 'unreachable', after.outcome === 'unreachable']
  if (wasDead !== isDead) return isDead ? 'died' : 'came-back'
  return before.cause === after.cause ? null : 'cause-changed'
}

export const TIMING_LABELS = {
  reached50Ms: '50% of live servers',
  reached90Ms: '90% of live servers',
  reached99Ms: '99% of live servers',
  durationMs: 'The whole sweep',
  deadMs: 'Total on dead servers',
} as const

export type SweepTimings = Record<keyof typeof TIMING_LABELS, number | null>

/** The share of its servers that a sweep may leave out, and still be timed against one that left out the same. */
const FEW = 0.1

const leftOutBy = ({ entries }: Timeline) =>
  entries.flatMap(({ destination }) => (wasTried(destination) ? [] : destination.server))

/** A real room has a few servers that no run tries, such as those at private addresses. Two such runs did the same work. */
function didSameWork(first: Timeline, second: Timeline): boolean {
  if (first.sweep.status !== 'finished' || second.sweep.status !== 'finished') return false
  const [ours, theirs] = [new Set(leftOutBy(first)), leftOutBy(second)]
  return (
    ours.size === theirs.length && ours.size <= FEW * first.sweep.total && theirs.every((server) => ours.has(server))
  )
}

/** A partial sweep has no times, unless the other did the same work. */
const canBeTimed = (timeline: Timeline, other: Timeline) => !isPartial(timeline.sweep) || didSameWork(timeline, other)

/** The figures by which a sweep is compared with `other`. */
export function timingsOf(timeline: Timeline, other: Timeline): SweepTimings {
  const isTimed = canBeTimed(timeline, other)
  const [half, most, nearlyAll] = milestones(timeline, isTimed)
  return {
    reached50Ms: half?.atMs ?? null,
    reached90Ms: most?.atMs ?? null,
    reached99Ms: nearlyAll?.atMs ?? null,
    durationMs: isTimed ? timeline.durationMs : null,
    deadMs: isTimed ? timeSpent(frameAt(timeline, Infinity)).deadMs : null,
  }
}

export interface ComparedSweep {
  sweep: Sweep
  timeline: Timeline
  network?: SweepNetwork
}

type ComparedSweeps = readonly [ComparedSweep, ComparedSweep]

const usedHints = ({ sweep, timeline }: ComparedSweep) =>
  sweep.order === 'hints' && timeline.entries.some((entry) => entry.destination.hintMs > 0)

function haveSameServers([first, second]: ComparedSweeps): boolean {
  if (first.sweep.total !== second.sweep.total) return false
  const servers = new Set(first.timeline.entries.map((entry) => entry.destination.server))
  return second.timeline.entries.every((entry) => servers.has(entry.destination.server))
}

/** Whether the second is the first's servers again, and only the hints differ. A recording does not say what it reran. */
export function differOnlyInHints(sides: ComparedSweeps): boolean {
  const [{ sweep: first }, { sweep: second }] = sides
  if (!usedHints(sides[0]) || second.order !== 'listed') return false
  if (second.rerunOf === first.id) return true
  return second.imported && first.counts.deferred === second.counts.deferred && haveSameServers(sides)
}

/** Two runs of the same sweep differ by about this much. */
const SAME_WITHIN = 1.1

/** The findings for which a sweep lowers its pace. */
const slowsSweep = ({ code }: { code: StoredCode }) => isOneOf(code, 'local.congested', 'local.dns')

const wasSlowed = ({ network }: ComparedSweep) =>
  network !== undefined && (network.pauses.length > 0 || network.findings.some(slowsSweep))

/** The time of a stop is not counted, but the attempts that it cut short were made twice. */
function wasStoppedBefore({ sweep: { startedAt, stops } }: ComparedSweep, atMs: number): boolean {
  const msAt = runningClock(startedAt, stops ?? [])
  return stops?.some(({ from, guessed }) => !guessed && msAt(from) < atMs) ?? false
}

const CANNOT_TELL = 'Fedlens cannot tell whether the hints helped.'

const mostLiveReachedMs = (timeline: Timeline, other: Timeline) =>
  milestones(timeline, canBeTimed(timeline, other)).find(({ percent }) => percent === 90)?.atMs

/** When 90% of the live servers had been started. */
function mostLiveStartedMs({ entries }: Timeline): number {
  const live = entries.filter(({ destination }) => destination.outcome === 'reachable')
  return Float64Array.from(live, ({ startMs }) => startMs).sort()[Math.ceil(live.length * 0.9) - 1] ?? 0
}

function headlineFor(withMs: number, withoutMs: number): string {
  if (withoutMs > withMs * SAME_WITHIN)
    return `Hints reached the live servers ${(withoutMs / withMs).toFixed(1)}× as fast.`
  if (withMs > withoutMs * SAME_WITHIN) return 'The run with hints reached the live servers later.'
  return 'Hints made little difference to how soon the live servers were reached.'
}

/** What the hints did, or null unless the two did the same work, with and without them. */
export function describeHintEffect(sides: ComparedSweeps): { headline: string; rest: string } | null {
  const [{ timeline: first }, { timeline: second }] = sides
  if (!differOnlyInHints(sides)) return null
  const [withMs, withoutMs] = [mostLiveReachedMs(first, second), mostLiveReachedMs(second, first)]
  if (!withMs || !withoutMs) return null
  const times = `90% of the live servers had answered after ${formatDuration(withMs)} with hints, and after ${formatDuration(withoutMs)} without.`
  const [slowerMs, fasterMs] = [Math.max(withMs, withoutMs), Math.min(withMs, withoutMs)]
  const differ = slowerMs > fasterMs * SAME_WITHIN
  if (differ && wasStoppedBefore(sides[withMs > withoutMs ? 0 : 1], slowerMs)) {
    const rest = `${times} The slower run was stopped and resumed, and had to repeat the attempts that were under way.`
    return { headline: CANNOT_TELL, rest }
  }
  const [withStartMs, withoutStartMs] = [mostLiveStartedMs(first), mostLiveStartedMs(second)]
  // The order decides only when a server is started. The rest of a difference is how fast it then answered.
  if (differ && (withoutStartMs - withStartMs) / (withoutMs - withMs) < 1 / 2) {
    const cause = 'Most of the difference arose after those servers were started, and the order does not explain that.'
    return { headline: CANNOT_TELL, rest: `${times} ${cause}` }
  }
  const caveat =
    'This computer or its network slowed one of the runs, so the times do not show the effect of the hints alone.'
  return { headline: headlineFor(withMs, withoutMs), rest: sides.some(wasSlowed) ? `${times} ${caveat}` : times }
}

/** What follows a count of one server, and of several. */
const CHANGE_VERBS: Record<ServerChangeKind, [one: string, many: string]> = {
  'came-back': ['came back', 'came back'],
  died: ['died', 'died'],
  'cause-changed': ['changed cause', 'changed cause'],
  added: ['was added', 'were added'],
  removed: ['was removed', 'were removed'],
}

/** "3 servers were added and 1 was removed." Empty if nothing changed. */
function describeChanges({ counts }: SweepComparison): string {
  const clauses = (Object.keys(CHANGE_VERBS) as ServerChangeKind[])
    .filter((kind) => counts[kind] > 0)
    .map((kind, index) => {
      const [count, [one, many]] = [counts[kind], CHANGE_VERBS[kind]]
      return `${index === 0 ? plural(count, 'server') : formatCount(count)} ${count === 1 ? one : many}`
    })
  return clauses.length > 0 ? `${listOf(clauses)}.` : ''
}

/** Which of the two is partial, and why. Null if neither is. */
function describePartial([{ sweep: first }, { sweep: second }]: ComparedSweeps): { which: string; why: string } | null {
  if (isPartial(first) && isPartial(second))
    return { which: 'Both sweeps are', why: `The first ${whyPartial(first)}. The second ${whyPartial(second)}.` }
  if (isPartial(first)) return { which: 'The first sweep is', why: `It ${whyPartial(first)}.` }
  return isPartial(second) ? { which: 'The second sweep is', why: `It ${whyPartial(second)}.` } : null
}

function describeOverlap(triedByBoth: number, { counts }: SweepComparison): string {
  if (triedByBoth === 0) return 'No server was tried by both sweeps.'
  const areSame = counts['came-back'] + counts.died + counts['cause-changed'] === 0
  return `Both sweeps tried ${plural(triedByBoth, 'server')}${areSame ? ', with the same result' : ''}.`
}

/** The sentences on top of a comparison. */
export function describeComparison(
  sides: ComparedSweeps,
  comparison: SweepComparison,
): { headline: string; rest: string } {
  const changes = describeChanges(comparison)
  const partial = !didSameWork(sides[0].timeline, sides[1].timeline) && describePartial(sides)
  if (partial) {
    const triedByBoth = sides[1].sweep.total - comparison.counts.added - comparison.untried
    return {
      headline: sentences(changes, `${partial.which} partial, so the times cannot be compared.`),
      rest: sentences(partial.why, describeOverlap(triedByBoth, comparison)),
    }
  }
  const effect = describeHintEffect(sides)
  const { length } = leftOutBy(sides[0].timeline)
  const leftOut = length > 0 && `Both left out the same ${length === 1 ? 'server' : plural(length, 'server')}.`
  const depths =
    sides[0].sweep.deep !== sides[1].sweep.deep && 'Only one sweep is deep, and that takes longer for each server.'
  if (effect) return { headline: effect.headline, rest: sentences(effect.rest, changes, leftOut) }
  return {
    headline: changes || 'No server was added or removed, came back, died or changed cause.',
    rest: sentences(leftOut, depths),
  }
}
