import { DAY_MS } from '../../../shared/basics/time.ts'

export interface LogLine {
  message: string
  at: number | null
}

/** `logger - line - LEVEL - request - `, where old releases left out the last space but one; or the journal's `logger: [request] `. */
const HEADER =
  /\b[\w.]{1,100} - \d{1,6} - (?:DEBUG|INFO|WARNING|ERROR|CRITICAL) - \S{0,300}? ?- |\bsynapse\.[\w.]{1,100}: \[[^\]]{0,300}\] /
/** A message that someone copied without its header. */
const BARE = /^\s{0,20}(?:\{[\w-]+\} \[\S+\] Request failed: |TX \[\S+\] |Connection to \S+ was (?:un)?successful)/
const ISO_TIME = /(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d{1,9}))?(Z|[+-]\d\d:?\d\d)?/g
const SYSLOG_TIME = /^([A-Z][a-z]{2} [ \d]?\d) (\d\d:\d\d:\d\d)/
const MAX_PREFIX_LENGTH = 1000

/** Undoes what a web page or a word processor does to a line that is copied through it. */
function asLogged(text: string): string {
  return /[\u00a0–]/.test(text) ? text.replaceAll('\u00a0', ' ').replaceAll(' – ', ' - ') : text
}

export function isLogLine(line: string): boolean {
  const text = asLogged(line)
  if (!text.includes('"namespace"')) return HEADER.test(text.slice(0, MAX_PREFIX_LENGTH)) || BARE.test(text)
  return /"(?:log|message)": ?"/.test(text) && /"level"|"severity"/.test(text)
}

export function isLogRecord(json: string): boolean {
  return parseRecord(json, 0) !== null
}

/** Takes the message and the time out of a line, whatever Docker, journald or a worker put around it. */
export function parseLogLine(line: string, now: number): LogLine {
  const text = asLogged(line)
  const header = HEADER.exec(text.slice(0, MAX_PREFIX_LENGTH))
  const brace = text.indexOf('{"')
  const record = brace >= 0 && brace < (header?.index ?? MAX_PREFIX_LENGTH) ? parseRecord(text.slice(brace), now) : null
  if (record) return { message: record.message, at: record.at ?? timeIn(text.slice(0, brace), now) }
  if (!header) return { message: text.trim(), at: null }
  return { message: text.slice(header.index + header[0].length), at: timeIn(text.slice(0, header.index), now) }
}

/** Synapse's structured logging, Docker's json-file, or `journalctl -o json`. The last two wrap a whole line. */
function parseRecord(json: string, now: number): LogLine | null {
  let record: Record<string, unknown>
  try {
    record = JSON.parse(json) as typeof record
  } catch {
    return null
  }
  const text = record.log ?? record.message ?? record.MESSAGE
  if (typeof text !== 'string') return null

  const { time = Number(record.__REALTIME_TIMESTAMP) / 1e6 } = record
  const at =
    typeof time === 'string'
      ? timeIn(time, now)
      : typeof time === 'number'
        ? (plausible(Math.round(time * 1000)) ?? plausible(time))
        : null
  const isSynapses = 'namespace' in record || 'severity' in record
  const inner = isSynapses ? { message: text, at } : parseLogLine(text, now)
  return { message: inner.message, at: at ?? inner.at }
}

/** A time with a zone is exact, so it wins. Synapse's own has none, and is read as this computer's local time. */
function timeIn(prefix: string, now: number): number | null {
  const times = [...prefix.matchAll(ISO_TIME)]
  const [, date, time, fraction = '', zone = ''] = times.find((match) => match[4]) ?? times.at(-1) ?? []
  if (date && time) return plausible(Date.parse(`${date}T${time}.${fraction.padEnd(3, '0').slice(0, 3)}${zone}`))

  const [, day, clock] = SYSLOG_TIME.exec(prefix) ?? []
  if (!day || !clock) return null
  const year = new Date(now).getFullYear()
  const [thisYear = NaN, lastYear = NaN] = [year, year - 1].map((guess) => Date.parse(`${day} ${guess} ${clock}`))
  return plausible(thisYear > now + DAY_MS ? lastYear : thisYear)
}

function plausible(at: number): number | null {
  return at > 0 && at < Date.UTC(2200) ? at : null
}
