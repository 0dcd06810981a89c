import { formatCount } from '../../shared/basics/text.ts'
import { DAY_MS, formatDuration, MINUTE_MS, SECOND_MS } from '../../shared/basics/time.ts'
import { formatClock, formatDay, formatExact, formatMonth, formatSecond } from '../components/date-formats.ts'
import { dateTicks, linearTicks, logTicks, monthTicks, timeTicks } from './ticks.ts'

/** What an x value is: milliseconds since something began, since the epoch, or a plain number. */
export type XUnit = 'elapsed' | 'date' | 'count'
export type YUnit = 'count' | 'duration' | 'percent'

export interface Axis {
  from: number
  to: number
  ticks: readonly number[]
  format: (value: number) => string
  /** How far along it a value lies, from 0 to 1. */
  share: (value: number) => number
}

export function formatValue(unit: XUnit | YUnit, value: number): string {
  if (unit === 'date') return formatExact(value)
  if (unit === 'count') return formatCount(value)
  if (unit === 'percent') return `${Number(value.toFixed(1))}%`
  return value === 0 ? '0' : formatDuration(value)
}

function shareOn(from: number, to: number, scale = (value: number) => value): Axis['share'] {
  return (value) => (scale(value) - scale(from)) / (scale(to) - scale(from) || 1)
}

function dateAxis(first: number, last: number): Axis {
  // A time of day is told to the second, so a shorter span would have no ticks.
  const marginMs = last - first < 2 * SECOND_MS ? 30 * SECOND_MS : 0
  const [from, to] = [first - marginMs, last + marginMs]
  const axis = { from, to, share: shareOn(from, to) }
  if (to - from > 100 * DAY_MS) return { ...axis, ticks: monthTicks(from, to), format: formatMonth }

  const clock = to - from > 3 * MINUTE_MS ? formatClock : formatSecond
  const isMidnight = (at: number) => new Date(at).setHours(0, 0, 0, 0) === at
  return { ...axis, ticks: dateTicks(from, to), format: (at) => (isMidnight(at) ? formatDay(at) : clock(at)) }
}

export function xAxis(unit: XUnit, from: number, to: number): Axis {
  if (unit === 'date') return dateAxis(from, to)
  const format = (x: number) => formatValue(unit, x)
  const axis = { from, to, share: shareOn(from, to) }
  if (unit === 'count') return { ...axis, format, ticks: linearTicks(to, unit).filter((x) => x >= from && x <= to) }
  const inSeconds = (x: number) => (x > 0 && x < SECOND_MS && to > SECOND_MS ? `${x / SECOND_MS} s` : format(x))
  return { ...axis, ticks: timeTicks(from, to), format: inSeconds }
}

function yTicks(unit: YUnit, min: number, max: number, log: boolean): number[] {
  if (unit === 'percent') return [0, 25, 50, 75, 100]
  return log ? logTicks(min, max, unit) : linearTicks(max, unit)
}

/** It ends on round values, and a linear one begins at zero. */
export function yAxis(unit: YUnit, { min, max }: { min: number; max: number }, log = false): Axis {
  const ticks = yTicks(unit, min, max, log)
  const [from, to] = [ticks[0] ?? 0, ticks.at(-1) ?? 1]
  return { from, to, ticks, format: (y) => formatValue(unit, y), share: shareOn(from, to, log ? Math.log : undefined) }
}
