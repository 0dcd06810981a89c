import { DAY_MS, SECOND_MS } from '../../../../shared/basics/time.ts'

const ISO_TIME = /(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d):(\d\d)(?:[.,](\d{1,9}))?(Z|[+-]\d\d:?\d\d)?/g
const SYSLOG_TIME = /^([A-Z][a-z]{2} [ \d]?\d) (\d\d:\d\d):(\d\d)/

const LATEST = Date.UTC(2200)

/** Parsing a date costs more than all the rest of a line, and the next line is nearly always of the same minute. */
let lastMinute = { text: '', at: NaN }

function minuteAt(text: string): number {
  if (text !== lastMinute.text) lastMinute = { text, at: Date.parse(text) }
  return lastMinute.at
}

/** From the parts of Synapse's own time: "2026-03-01 10:00", the seconds and the milliseconds. */
export const synapseTime = (minute: string, seconds: string, ms: string) =>
  plausible(minuteAt(minute) + Number(seconds) * SECOND_MS + Number(ms))

export function plausible(at: number): number | null {
  return at > 0 && at < LATEST ? at : null
}

/** A time with a zone is exact, so it wins. Synapse's own has none, and is read as this computer's local time. */
export function timeIn(prefix: string, now: number): number | null {
  let iso: RegExpExecArray | null = null
  ISO_TIME.lastIndex = 0
  for (let next; !iso?.[5] && (next = ISO_TIME.exec(prefix));) iso = next
  if (iso) {
    const [, date = '', minute = '', seconds, fraction = '', zone = ''] = iso
    const ms = Number(seconds) * SECOND_MS + Number(fraction.padEnd(3, '0').slice(0, 3))
    return plausible(minuteAt(`${date}T${minute}${zone}`) + ms)
  }

  const [, day, minute = '', seconds] = SYSLOG_TIME.exec(prefix) ?? []
  if (!day) return null
  const inYear = (year: number) => minuteAt(`${day} ${year} ${minute}`) + Number(seconds) * SECOND_MS
  const year = new Date(now).getFullYear()
  return plausible(inYear(year) > now + DAY_MS ? inYear(year - 1) : inYear(year))
}

/** A line without a time is near every other. */
export const isWithin = (ms: number, a: number | null, b: number | null) =>
  a === null || b === null || Math.abs(a - b) < ms
