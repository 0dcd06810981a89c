import { timeTicks } from 'd3-time'
import { formatCount } from '../../shared/basics/text.ts'
import { DAY_MS, formatDuration, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../shared/basics/time.ts'
import { formatClock, formatDay, formatExact, formatMonth, formatSecond } from '../components/date-formats.ts'

/** What an x value is: milliseconds since something began, since the epoch, or a plain number. */
export type XUnit = 'elapsed' | 'date' | 'count'
/** Durations are on a logarithmic axis, where each doubling is a step of the same height. */
export type YUnit = 'count' | 'duration' | 'percent'
export type Domain = readonly [from: number, to: number]

export function formatValue(unit: XUnit | YUnit, value: number): string {
  if (unit === 'date') return formatExact(value)
  // A count that is drawn downwards is negative.
  if (unit === 'count') return formatCount(Math.abs(value))
  if (unit === 'percent') return `${Number(value.toFixed(1))}%`
  return value === 0 ? '0' : formatDuration(value)
}

const TICKS = 6
const times = (unit: number, ...counts: number[]) => counts.map((count) => count * unit)

/** Recharts' own ticks are round in decimal, which durations are not. */
const DURATION_STEPS = [
  ...times(1, 1, 2, 5, 10, 20, 50, 100, 200, 500),
  ...times(SECOND_MS, 1, 2, 5, 10, 15, 30),
  ...times(MINUTE_MS, 1, 2, 5, 10, 15, 30),
  ...times(HOUR_MS, 1, 2, 3, 6, 12),
  ...times(DAY_MS, 1, 2, 7, 14, 30, 100, 365),
]
const LOG_TICKS = [SECOND_MS, ...times(MINUTE_MS, 1, 10), ...times(HOUR_MS, 1, 6), ...times(DAY_MS, 1, 7, 30, 365)]

const stepFor = (spanMs: number, count = TICKS) =>
  DURATION_STEPS.find((step) => step * count >= spanMs) ?? spanMs / count

/** The next round duration. An axis that ends there grows in steps. */
export const roundedUp = (durationMs: number) => Math.ceil(durationMs / stepFor(durationMs)) * stepFor(durationMs)

function dateAxis([first, last]: Domain, count: number) {
  // A time of day is told to the second, so a shorter span would have no ticks, and finer ticks would repeat a label.
  const marginMs = last - first < 2 * SECOND_MS ? 30 * SECOND_MS : 0
  const [from, to] = [first - marginMs, last + marginMs]
  const clock = to - from > 4 * MINUTE_MS ? formatClock : formatSecond
  const day = to - from > 100 * DAY_MS ? formatMonth : formatDay
  return {
    domain: [from, to] as Domain,
    ticks: timeTicks(new Date(from), new Date(to), Math.min(count, (to - from) / SECOND_MS)).map(Number),
    tickFormatter: (at: number) => (new Date(at).setHours(0, 0, 0, 0) === at ? day(at) : clock(at)),
  }
}

/** The props of an `XAxis`. Elapsed time begins at zero. It has no more ticks than fit, or Recharts would drop some. */
export function xAxis(unit: XUnit, domain: Domain, widthPx = Infinity) {
  const countFor = (tickPx: number) => Math.max(2, Math.min(TICKS, widthPx / tickPx))
  if (unit === 'date') return dateAxis(domain, countFor(90))
  if (unit === 'count') return { domain, allowDecimals: false, tickCount: TICKS }
  const [toMs, stepMs] = [domain[1], stepFor(domain[1], countFor(48))]
  return {
    domain,
    ticks: Array.from({ length: Math.floor(toMs / stepMs) + 1 }, (_, index) => index * stepMs),
    tickFormatter: (ms: number) =>
      ms > 0 && ms < SECOND_MS && toMs > SECOND_MS ? `${ms / SECOND_MS} s` : formatValue(unit, ms),
  }
}

const compact = new Intl.NumberFormat('en', { notation: 'compact' })

/** The props of a `YAxis`. It ends on round values, so it too grows in steps. */
export function yAxis(unit: YUnit, values: readonly number[] = []) {
  if (unit === 'count') {
    const tickFormatter = (count: number) => (count < 100_000 ? formatValue(unit, count) : compact.format(count))
    return { niceTicks: 'snap125', allowDecimals: false, tickFormatter } as const
  }
  const tickFormatter = (value: number) => formatValue(unit, value)
  if (unit === 'percent') return { domain: [0, 100] as Domain, tickFormatter }
  const [min, max] = [Math.min(MINUTE_MS, ...values), Math.max(MINUTE_MS + 1, ...values)]
  const [low, high] = [LOG_TICKS.findLast((ms) => ms <= min) ?? min, LOG_TICKS.find((ms) => ms >= max) ?? max]
  const ticks = LOG_TICKS.filter((ms) => ms >= low && ms <= high)
  return { scale: 'log', domain: [low, high] as Domain, ticks, tickFormatter } as const
}

const BARE = { axisLine: false, tickLine: false, tickSize: 0, tickMargin: 6 }
export const X_AXIS = { ...BARE, height: 23, tickMargin: 9, minTickGap: 6 } as const
/** Of one width, so that charts above each other line up. */
export const Y_AXIS = { ...BARE, width: 44, minTickGap: 0 } as const
export const MARGIN = { top: 14, right: 16, bottom: 0, left: 0 }
export const NO_MARGIN = { top: 0, right: 0, bottom: 0, left: 0 }
