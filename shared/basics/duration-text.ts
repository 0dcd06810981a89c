import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from './time.ts'

/** Synapse's units, largest first. */
const UNITS = { y: 365 * DAY_MS, w: 7 * DAY_MS, d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS, ms: 1 }
const PART = /(\d{1,15}(?:\.\d{1,15})?) ?(ms|min|[ywdhms]) ?/gy

/** Reads "10m" as Synapse's settings have it, or "3 h 20 min" as Fedlens prints it. Null for anything else. */
export function parseDuration(text: string): number | null {
  const trimmed = text.trim().toLowerCase()
  let ms = 0
  let length = 0
  for (const [part, count, unit] of trimmed.matchAll(PART)) {
    ms += Number(count) * UNITS[unit === 'min' ? 'm' : (unit as keyof typeof UNITS)]
    length += part.length
  }
  return length > 0 && length === trimmed.length ? Math.round(ms) : null
}

/** A whole number of milliseconds in the largest unit, up to days, that holds it exactly: "90m". */
export function toDurationText(ms: number): string {
  const unit = (['d', 'h', 'm', 's'] as const).find((name) => ms % UNITS[name] === 0) ?? 'ms'
  return `${ms / UNITS[unit]}${unit}`
}
