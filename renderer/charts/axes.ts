import { formatCount } from '../../shared/basics/text.ts'
import { DAY_MS, formatDuration, MINUTE_MS, SECOND_MS } from '../../shared/basics/time.ts'
import { formatExact } from '../components/time.tsx'
import { timeTicks } from './ticks.ts'

/** What an x value is: milliseconds since something began, since the epoch, or a plain number. */
export type XUnit = 'elapsed' | 'date' | 'count'
export type YUnit = 'count' | 'duration' | 'percent'

export const AXIS = {
  tickLine: false,
  axisLine: false,
  tick: { fontSize: 11, fill: 'var(--mantine-color-dimmed)' },
} as const

export const MARGIN = { top: 8, right: 16, bottom: 0, left: 0 }
export const X_AXIS_HEIGHT = 22

/** A late mark has its label on the left, where there is room. */
export const isLate = (x: number, { from, to }: { from: number; to: number }) => x > from + (to - from) * 0.65

export function curveStyle({ stacked, area, dashed }: { stacked: boolean; area?: boolean; dashed?: boolean }) {
  return {
    strokeWidth: stacked ? 0 : 1.75,
    strokeDasharray: dashed ? '5 4' : undefined,
    fillOpacity: stacked ? 0.9 : area ? 0.12 : 0,
  }
}

const day = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' })
const minute = new Intl.DateTimeFormat(undefined, { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' })
const second = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' })

export function formatValue(unit: XUnit | YUnit, value: number): string {
  if (unit === 'date') return formatExact(value)
  if (unit === 'count') return formatCount(value)
  if (unit === 'percent') return `${Number(value.toFixed(1))}%`
  return value === 0 ? '0' : formatDuration(value)
}

/** A lone date gets some time on each side, so that its axis has ticks. */
export function spanOf(unit: XUnit, from: number, to: number): [number, number] {
  return unit === 'date' && from === to ? [from - 5 * MINUTE_MS, to + 5 * MINUTE_MS] : [from, to]
}

export function xAxis(unit: XUnit, from: number, to: number): { ticks?: number[]; format: (x: number) => string } {
  const format = (x: number) => formatValue(unit, x)
  if (unit === 'count') return { format }
  if (unit === 'elapsed') {
    const inSeconds = (x: number) => (x > 0 && x < SECOND_MS && to > SECOND_MS ? `${x / SECOND_MS} s` : format(x))
    return { ticks: timeTicks(from, to), format: inSeconds }
  }

  const offsetMs = new Date(from).getTimezoneOffset() * MINUTE_MS
  const clock = to - from > 3 * MINUTE_MS ? minute : second
  return {
    // A time of day is told to the second, so finer ticks would repeat a label.
    ticks: timeTicks(from, to, { offsetMs }).filter((tick) => tick % SECOND_MS === 0),
    format: (x) => ((x - offsetMs) % DAY_MS === 0 ? day : clock).format(x),
  }
}
