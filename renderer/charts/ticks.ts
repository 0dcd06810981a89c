import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../shared/basics/time.ts'

const times = (unit: number, ...counts: number[]) => counts.map((count) => count * unit)

const TIME_STEPS = [
  ...times(1, 1, 2, 5, 10, 20, 50, 100, 200, 500),
  ...times(SECOND_MS, 1, 2, 5, 10, 15, 30),
  ...times(MINUTE_MS, 1, 2, 5, 10, 15, 30),
  ...times(HOUR_MS, 1, 2, 3, 6, 12),
  ...times(DAY_MS, 1, 2, 7, 14, 30),
]

const LOG_DURATIONS = [
  ...times(1, 1, 10, 100),
  ...times(SECOND_MS, 1, 10),
  ...times(MINUTE_MS, 1, 10),
  ...times(HOUR_MS, 1, 6),
  ...times(DAY_MS, 1, 7, 30, 365),
]

/** The least of 1, 2 and 5 times a power of ten that is at least `size`. */
function roundStep(size: number): number {
  const power = 10 ** Math.floor(Math.log10(size))
  return ([1, 2, 5].find((factor) => factor * power >= size) ?? 10) * power
}

function multiples(step: number, from: number, to: number): number[] {
  const first = Math.ceil(from / step)
  const count = Math.max(0, Math.floor(to / step) - first + 1)
  return Array.from({ length: count }, (_, index) => (first + index) * step)
}

function timeStep(spanMs: number, count: number): number {
  return TIME_STEPS.find((step) => step * count >= spanMs) ?? roundStep(spanMs / count / DAY_MS) * DAY_MS
}

/** Round times within a span. */
export function timeTicks(from: number, to: number, { count = 6 } = {}): number[] {
  return multiples(timeStep(to - from, count), from, to)
}

const offsetAt = (at: number) => new Date(at).getTimezoneOffset() * MINUTE_MS

/** The multiples of a step on the local clock, on both sides of a change to summer time. */
export function roundTimes(from: number, to: number, stepMs: number): number[] {
  // A step of an hour or less stays round across the change, and must not skip the hour that comes twice.
  const offsetMs = offsetAt(from)
  if (stepMs <= HOUR_MS) return multiples(stepMs, from - offsetMs, to - offsetMs).map((at) => at + offsetMs)
  const readings = multiples(stepMs, from - offsetMs, to - offsetAt(to))
  const instants = readings.map((at) => at + offsetAt(at + offsetAt(at)))
  return [...new Set(instants)].filter((at) => at >= from && at <= to)
}

/** A time of day is told to the second, so finer ticks would repeat a label. */
export function dateTicks(from: number, to: number): number[] {
  return roundTimes(from, to, Math.max(SECOND_MS, timeStep(to - from, 6)))
}

/** The first days of months, a round number of months apart. */
export function monthTicks(from: number, to: number): number[] {
  const monthOf = (at: number) => new Date(at).getFullYear() * 12 + new Date(at).getMonth()
  const [first, last] = [monthOf(from) + 1, monthOf(to)]
  const step = [1, 2, 3, 6].find((months) => months * 6 > last - first) ?? 12 * Math.ceil((last - first + 1) / 72)
  return multiples(step, first, last).map((month) => new Date(Math.floor(month / 12), month % 12).getTime())
}

/** Round values from zero to at least `max`. */
export function linearTicks(max: number, unit: 'count' | 'duration'): number[] {
  const top = Math.max(1, max)
  const step = unit === 'duration' ? timeStep(top, 5) : Math.max(1, roundStep(top / 5))
  return multiples(step, 0, Math.ceil(top / step) * step)
}

/** Round values for a logarithmic axis, from at most `min` to at least `max`. */
export function logTicks(min: number, max: number, unit: 'count' | 'duration'): number[] {
  const ladder = unit === 'duration' ? LOG_DURATIONS : Array.from({ length: 16 }, (_, power) => 10 ** power)
  const low = ladder.findLast((tick) => tick <= min) ?? min
  const high = ladder.find((tick) => tick >= max && tick > low) ?? Math.max(max, low * 10)
  return [low, ...ladder.filter((tick) => tick > low && tick < high), high]
}

/** A wide character at the size of a tick's label. */
const CHARACTER_PX = 6.4
const LABEL_GAP_PX = 6

export const textWidth = (text: string) => text.length * CHARACTER_PX

/** Every tick, or every second or third, so that no two labels touch and none is cut off. Text is not measured. */
export function legibleTicks(
  ticks: readonly number[],
  format: (tick: number) => string,
  placeOf: (tick: number) => number,
  width: number,
): number[] {
  const reach = (tick: number) => textWidth(format(tick)) / 2
  const whole = ticks.filter((tick) => placeOf(tick) + reach(tick) <= width)
  const touches = (a: number, b?: number) =>
    b !== undefined && placeOf(b) - placeOf(a) < reach(a) + reach(b) + LABEL_GAP_PX
  for (let every = 1; ; every++) {
    const kept = whole.filter((_, index) => index % every === 0)
    if (!kept.some((tick, index) => touches(tick, kept[index + 1]))) return kept
  }
}
