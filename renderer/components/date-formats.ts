/** Dates follow the locale. Times of day are always 24-hour, as in the terminal and in Synapse's log. */
function formatter(options: Intl.DateTimeFormatOptions): (at: number) => string {
  const format = new Intl.DateTimeFormat(undefined, { ...options, hourCycle: 'h23' })
  return (at) => (isDate(at) ? format.format(at) : 'never')
}

/** Synapse writes 2^62 for "never", which is past the last date that JavaScript has. */
export const isDate = (at: number) => !Number.isNaN(new Date(at).getTime())

const DAY = { month: 'short', day: 'numeric' } as const
const MINUTE = { hour: '2-digit', minute: '2-digit' } as const
const SECOND = { ...MINUTE, second: '2-digit' } as const

export const formatExact = formatter({ year: 'numeric', ...DAY, ...SECOND, timeZoneName: 'short' })
export const formatDateTime = formatter({ year: 'numeric', ...DAY, ...MINUTE })
export const formatMonth = formatter({ year: 'numeric', month: 'short' })
export const formatDay = formatter(DAY)
export const formatClock = formatter(MINUTE)
export const formatSecond = formatter(SECOND)

/** "Mar 1, 2026, 10:00 to 12:00". The end has a date only where that differs. */
export function formatPeriod(from: number, to: number): string {
  const [start, end] = [formatDateTime(from), formatDateTime(to)]
  if (start === end) return start
  const isSameDay = new Date(from).toDateString() === new Date(to).toDateString()
  return `${start} to ${isSameDay ? formatClock(to) : end}`
}
