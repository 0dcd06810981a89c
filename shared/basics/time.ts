export const SECOND_MS = 1000
export const MINUTE_MS = 60 * SECOND_MS
export const HOUR_MS = 60 * MINUTE_MS
export const DAY_MS = 24 * HOUR_MS

/** Time comes in as an argument, so that the same code runs on a virtual clock. */
export interface Clock {
  now(): number
  /** Runs `action` once, after `delayMs`. Returns the function that cancels it. */
  after(delayMs: number, action: () => void): () => void
}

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
export function formatRoughWait(at: number, now: number): string {
  const waitMs = Math.max(0, at - now)
  return formatRelative(waitMs > 2 * MINUTE_MS ? Math.round(waitMs / MINUTE_MS) * MINUTE_MS : waitMs, 0)
}

/** "2026-03-01 14:05 UTC". */
export function formatInstant(at: number): string {
  const date = new Date(at)
  return Number.isNaN(date.getTime()) ? String(at) : date.toISOString().replace(/T(\d\d:\d\d).*/, ' $1 UTC')
}

/** Synapse's units, largest first. */
const SYNAPSE_UNITS = { y: 365 * DAY_MS, w: 7 * DAY_MS, d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS, ms: 1 }
const DURATION_PART = /(\d{1,15}(?:\.\d{1,15})?) ?(ms|min|[ywdhms]) ?/gy

/** Reads "10m" as Synapse's settings have it, or "3 h 20 min" as Fedlens prints it. Null for anything else. */
export function parseDuration(text: string): number | null {
  const trimmed = text.trim().toLowerCase()
  let ms = 0
  let length = 0
  for (const [part, count, unit] of trimmed.matchAll(DURATION_PART)) {
    ms += Number(count) * SYNAPSE_UNITS[unit === 'min' ? 'm' : (unit as keyof typeof SYNAPSE_UNITS)]
    length += part.length
  }
  return length > 0 && length === trimmed.length ? Math.round(ms) : null
}

/** A whole number of milliseconds in the largest unit, up to days, that divides it exactly: "90m". */
export function toDurationText(ms: number): string {
  const unit = (['d', 'h', 'm', 's'] as const).find((name) => ms % SYNAPSE_UNITS[name] === 0) ?? 'ms'
  return `${ms / SYNAPSE_UNITS[unit]}${unit}`
}
