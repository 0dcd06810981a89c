import { stripVTControlCharacters } from 'node:util'
import { DAY_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import { unreadable } from '../../../core/files/limits.ts'
import { parseMessage } from './message.ts'

export interface LogLine {
  /** With any traceback that came in the same record, on lines of its own. */
  message: string
  at: number | null
  /** Empty if the line has none, as are `request` and `process`. */
  level: string
  /** Such as `PUT-4`. Lines with the same one belong together. */
  request: string
  /** The container or process, in a stream that mixes several. Each numbers its own requests. */
  process: string
  /** False for the lines of a traceback, for another program's, and for a message that was copied alone. */
  hasHeader: boolean
  /** The server that wrote it. Only structured logging has this. */
  server?: string
}

const LEVEL = 'DEBUG|INFO|WARNING|ERROR|CRITICAL'
/** `logger - line - LEVEL - request - `, where old releases left out a space or added a dash; or the journal's `logger: [request] `. */
const HEADER = new RegExp(
  String.raw` - (?:\d{1,6} - |(?<=\bsynapse\.[\w.]{1,100} - ))(${LEVEL}) - (\S{0,300}?) ?- (?:- )?|\bsynapse\.[\w.]{1,100}: \[([^\]]{0,300})\] `,
)
/** Nearly every line of a large log has just this form, which is much quicker to read. */
const USUAL = /^(\d{4}-\d\d-\d\d \d\d:\d\d):(\d\d),(\d{3}) - [\w.]+ - \d+ - ([A-Z]+) - (\w+-\d+) - /
/** What the journal, Compose, `docker logs -t`, Kubernetes, an exporter and a quotation in a chat put before every line. */
const PREFIX =
  /^[>`\s]*(?:[\w.-]+ +\| )?(?:\d{4}-\d\d-\d\d[T ]\S+ (?:\S+ ){1,5}(?=(?:DEBUG|INFO|WARNING|ERROR) )|(?:[A-Z][a-z]{2} [ \d]?\d [\d:.]{8,15}|\d{4}-\d\d-\d\dT\S+) \S+ [^\s:]+: |\d{4}-\d\d-\d\d[T ][\d:.,]+(?:Z|[+-][\d:]+)? (?:std(?:out|err) [FP] |- )?)?/
/** The end of a header, wherever someone began to copy. */
const HEADER_END = new RegExp(
  String.raw`^\s*(?:- )?(?:\d{1,6} - )?(?:(${LEVEL}):? (?:- )?)?(?:\[?([\w.]{1,100}-\d+(?:-[^\s\]]{0,200})?|sentinel)\]?:? (?:- )?)?`,
)
const PROCESS = /^([\w.-]+) +\| | (\S+\[\d+\]): /
const MAX_PREFIX_LENGTH = 1000

/** A header or a frame of a Python traceback. It may be quoted, or start with a container's name. */
export const TRACEBACK = /^(?:> |[\w.-]+ +\| )?(?:Traceback \(|Stack \(| {2}File "|The above exception|During handling)/

/** `twisted.internet.error.TimeoutError: words`. Python 2 leaves the module out. */
export const EXCEPTION = /^(?:(?:\w+\.)+[A-Z_]\w*|[A-Z]\w*(?:Error|Exception|Failed|Received|Destination))(?::|$)/

/** Undoes the colours of `docker compose logs`, and what a web page or a word processor does to a line. */
export function restoreLine(text: string): string {
  // eslint-disable-next-line no-control-regex
  if (!/[\x1b\u00a0–‘’“”]/.test(text)) return text
  const plain = stripVTControlCharacters(text).replaceAll('\u00a0', ' ').replaceAll(' – ', ' - ')
  return plain.replace(/[‘’]/g, "'").replace(/[“”]/g, '"')
}

export function isLogLine(line: string): boolean {
  const text = restoreLine(line.slice(0, 8 * MAX_PREFIX_LENGTH))
  if (/"namespace"|"logger": ?"synapse\./.test(text))
    return /"(?:log|message)": ?"/.test(text) && /"level"|"severity"/.test(text)
  if (HEADER.test(text.slice(0, MAX_PREFIX_LENGTH))) return true
  return parseMessage(withoutHeader(text, 0).message) !== null
}

export const noLineOfSynapse = () =>
  unreadable(
    'it is not a Synapse log: no line has the form "time - logger - line - LEVEL - request - message", or its JSON form.',
  )

export function isLogRecord(json: string): boolean {
  return parseRecord(json, 0) !== null
}

/** A request's subtasks append to its ID, as in `PUT-4-!room`. Work outside a request has no number. */
const requestIn = (context = '') => /^.*?-\d+(?=-|$)/.exec(context)?.[0] ?? ''

/** Takes a line apart, whatever Docker, journald or a worker put around it. */
export function parseLogLine(line: string, now: number): LogLine {
  const text = restoreLine(line)
  const usual = USUAL.exec(text)
  if (!usual) return parseOtherLine(text, now)
  const [header, minute = '', seconds = '', ms = '', level = '', request = ''] = usual
  return {
    message: text.slice(header.length),
    at: synapseTime(minute, seconds, ms),
    level,
    request,
    process: '',
    hasHeader: true,
  }
}

function parseOtherLine(text: string, now: number): LogLine {
  const header = HEADER.exec(text.slice(0, MAX_PREFIX_LENGTH))
  const brace = text.indexOf('{"')
  const record = brace >= 0 && brace < (header?.index ?? MAX_PREFIX_LENGTH) ? parseRecord(text.slice(brace), now) : null
  if (record) {
    const prefix = text.slice(0, brace)
    return { ...record, at: record.at ?? timeIn(prefix, now), process: record.process || processIn(prefix) }
  }
  if (!header) return withoutHeader(text, now)

  const prefix = text.slice(0, header.index)
  return {
    message: text.slice(header.index + header[0].length),
    at: timeIn(prefix, now),
    level: header[1] ?? '',
    request: requestIn(header[2] ?? header[3]),
    process: processIn(prefix),
    hasHeader: true,
  }
}

function processIn(prefix: string): string {
  const found = prefix.includes('|') || prefix.includes('[') ? PROCESS.exec(prefix) : null
  return found?.[1] ?? found?.[2] ?? ''
}

function withoutHeader(text: string, now: number): LogLine {
  const [prefix = ''] = PREFIX.exec(text) ?? []
  const [end = '', level = '', context] = HEADER_END.exec(text.slice(prefix.length)) ?? []
  const message = text.slice(prefix.length + end.length).trimEnd()
  const at = timeIn(prefix, now)
  return { message, at, level, request: requestIn(context), process: processIn(prefix), hasHeader: false }
}

const textOf = (value: unknown) => (typeof value === 'string' ? value : '')

function timeOfRecord(record: Record<string, unknown>, now: number): number | null {
  const { time = Number(record.__REALTIME_TIMESTAMP) / 1e6 } = record
  if (typeof time === 'string') return timeIn(time, now)
  return typeof time === 'number' ? (plausible(Math.round(time * 1000)) ?? plausible(time)) : null
}

/** How Synapse's placeholders for `server_name` begin, as in `unknown_server_from_sentinel_context`. */
const NO_SERVER = 'unknown_server'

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

  const at = timeOfRecord(record, now)
  if (!('namespace' in record || 'severity' in record)) {
    const inner = parseLogLine(text.trimEnd(), now)
    return { ...inner, at: at ?? inner.at, process: inner.process || textOf(record._PID) }
  }
  const server = textOf(record.server_name)
  const exception = record.exc_type === undefined ? '' : `\n${textOf(record.exc_type)}: ${textOf(record.exc_value)}`
  return {
    message: text + exception,
    at,
    level: textOf(record.level ?? record.severity),
    request: requestIn(textOf(record.request)),
    process: textOf(record.worker_name ?? record.instance_name),
    hasHeader: true,
    ...(server !== '' && !server.startsWith(NO_SERVER) && { server }),
  }
}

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
const synapseTime = (minute: string, seconds: string, ms: string) =>
  plausible(minuteAt(minute) + Number(seconds) * SECOND_MS + Number(ms))

function plausible(at: number): number | null {
  return at > 0 && at < LATEST ? at : null
}

/** A time with a zone is exact, so it wins. Synapse's own has none, and is read as this computer's local time. */
function timeIn(prefix: string, now: number): number | null {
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
