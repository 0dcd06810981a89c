export const SECOND_MS = 1000
export const MINUTE_MS = 60 * SECOND_MS
export const HOUR_MS = 60 * MINUTE_MS
export const DAY_MS = 24 * HOUR_MS

const UNITS = [
  { ms: DAY_MS, label: 'd' },
  { ms: HOUR_MS, label: 'h' },
  { ms: MINUTE_MS, label: 'min' },
  { ms: SECOND_MS, label: 's' },
] as const

/** "3 h 20 min": the two largest units, which is all that a reader takes in. */
export function formatDuration(durationMs: number): string {
  const ms = Math.max(0, Math.round(durationMs))
  if (ms < SECOND_MS) return `${ms} ms`
  if (ms < 10 * SECOND_MS) return `${Number((ms / SECOND_MS).toFixed(1))} s`

  const precisionMs = UNITS[UNITS.findIndex((unit) => ms >= unit.ms) + 1]?.ms ?? SECOND_MS
  let restMs = Math.round(ms / precisionMs) * precisionMs
  const parts = UNITS.flatMap((unit) => {
    const count = Math.floor(restMs / unit.ms)
    restMs -= count * unit.ms
    return count > 0 ? [`${count} ${unit.label}`] : []
  })
  return parts.join(' ')
}

/** "in 5 min" or "2 h ago". */
export function formatRelative(at: number, now: number): string {
  const seconds = Math.round((at - now) / SECOND_MS)
  if (seconds === 0) return 'now'
  const span = formatDuration(Math.abs(seconds) * SECOND_MS)
  return seconds > 0 ? `in ${span}` : `${span} ago`
}

/** "in 52 min": the seconds of a long wait are noise. */
export function roughlyWhen(at: number, now: number): string {
  const waitMs = Math.max(0, at - now)
  return formatRelative(waitMs > 2 * MINUTE_MS ? Math.round(waitMs / MINUTE_MS) * MINUTE_MS : waitMs, 0)
}

/** "2026-03-01 14:05 UTC". */
export function formatInstant(at: number): string {
  const date = new Date(at)
  return Number.isNaN(date.getTime()) ? String(at) : date.toISOString().replace(/T(\d\d:\d\d).*/, ' $1 UTC')
}
