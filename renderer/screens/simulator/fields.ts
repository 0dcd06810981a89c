import { formatDuration, parseDuration, toDurationText } from '../../../shared/basics/time.ts'
import { LIMITS } from '../../../shared/simulator/scenarios.ts'

/** One number of a scenario, as a text box reads and writes it. */
export interface ScenarioField {
  label: string
  /** Null where the text is not a value in range. */
  read(text: string): number | null
  write(value: number): string
  /** What to say then. */
  expected: string
}

interface ScenarioFieldRange {
  min: number
  max: number
}

const inRange = (value: number | null, { min, max }: ScenarioFieldRange) =>
  value !== null && value >= min && value <= max ? value : null

/** Thousands separators are allowed; a decimal comma is not, since "1,5" must not become 15. */
const numberIn = (text: string) =>
  /^(\d{1,3}(,\d{3})+|\d*)(\.\d+)?$/.test(text.trim()) && text.trim() ? Number(text.replaceAll(',', '')) : null

function decimal(label: string, range: ScenarioFieldRange): ScenarioField {
  const expected = `A number from ${range.min} to ${range.max}`
  return { label, expected, read: (text) => inRange(numberIn(text), range), write: String }
}

function whole(label: string, range: ScenarioFieldRange): ScenarioField {
  const read = (text: string) => (Number.isInteger(numberIn(text)) ? inRange(numberIn(text), range) : null)
  return { label, expected: `A whole number from ${range.min} to ${range.max}`, read, write: String }
}

function share(label: string): ScenarioField {
  return {
    label: `${label} (%)`,
    expected: 'From 0 to 100',
    read: (text) => inRange((numberIn(text.replace(/%\s*$/, '')) ?? NaN) / 100, { min: 0, max: 1 }),
    write: (value) => String(Number((value * 100).toPrecision(12))),
  }
}

function duration(label: string, range: ScenarioFieldRange): ScenarioField {
  const expected = `Like 90m or 2d, from ${formatDuration(range.min)} to ${formatDuration(range.max)}`
  return { label, expected, read: (text) => inRange(parseDuration(text), range), write: toDurationText }
}

export const FIELDS = {
  seed: whole('Seed', LIMITS.seed),
  servers: whole('Servers', LIMITS.servers),
  messagesPerDay: decimal('Messages a day', LIMITS.messagesPerDay),
  outageMs: duration('Down for', LIMITS.outageMs),
  resetShare: share('Who reset'),
  resetAfterMs: duration('Reset after', LIMITS.resetAfterMs),
  deadShare: share('Dead'),
  concurrency: whole('At a time', LIMITS.concurrency),
  timeoutMs: duration('Timeout', LIMITS.timeoutMs),
  minMs: duration('First interval', LIMITS.intervalMs),
  multiplier: decimal('Multiplier', LIMITS.multiplier),
  maxMs: duration('Longest interval', LIMITS.intervalMs),
}

export type ScenarioFieldName = keyof typeof FIELDS
