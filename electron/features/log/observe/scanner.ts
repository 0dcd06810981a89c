import { serverIn } from '../../../../shared/basics/server-name.ts'
import { LIMITS } from '../../../core/files/limits.ts'
import { routeOf, subjectOfQuery, type QuotedLine } from '../incident.ts'
import { EXCEPTION, isLogLine, parseLogLine, TRACEBACK } from './line.ts'
import { lacksReason, MAY_BE_RELEVANT, parseMessage, withReason, type LogMessage } from './message.ts'

/** A message about federation, with its place in the log. */
export interface LogEntry extends QuotedLine {
  parsed: LogMessage
  at: number | null
  /** The key for merging files: its time, or else the last time before it. */
  order: number
  /** The request ID, made unique across processes. */
  context: string
}

const ACCESS = '} Processed request: '
const OUTCOME = /[^B"]{0,200}B (\d{3})!? \\?"\w+ (\S+)/y
const OF_INTEREST = /federation|\/key\//
const LINES_SEARCHED_FOR_TIME = 50

/** Finds the entries in one file's lines. */
export class LogScanner {
  lines = 0
  isLog = false
  hasInfo = false
  hasWarnings = false
  from: number | null = null
  to: number | null = null
  readonly file: string | null
  readonly #origin: string
  readonly #now: number
  #order = 0
  #knowsOwnName = false
  /** The entry whose traceback is being read. */
  #unfinished: { entry: LogEntry; exception: string } | null = null
  #entries: LogEntry[] = []

  constructor(file: string | null, now: number) {
    this.file = file
    // A request may begin in one file and end in the next of the same process.
    this.#origin = file?.replace(/\.log\b.*/, '') ?? ''
    this.#now = now
  }

  scan(batch: readonly string[]): LogEntry[] {
    this.#noteTime(batch.slice(0, LINES_SEARCHED_FOR_TIME))
    for (const text of batch) {
      this.lines += 1
      this.#take(text.length > LIMITS.logLineLength ? text.slice(0, LIMITS.logLineLength) : text)
    }
    this.#noteTime(batch.slice(-LINES_SEARCHED_FOR_TIME).reverse())
    return this.#entries.splice(0)
  }

  end(): LogEntry[] {
    this.#finish()
    return this.#entries.splice(0)
  }

  #take(text: string): void {
    this.isLog ||= isLogLine(text)
    if (!this.hasInfo) this.#noteLevel(text)
    if (this.#unfinished && this.#isInTraceback(text)) return
    if (!this.#isRoutine(text) && MAY_BE_RELEVANT.test(text)) this.#parse(text)
  }

  /**
   * Most lines are successful requests, which need no full parsing. Of client requests, only Fedlens's own and backoff
   * resets matter.
   */
  #isRoutine(text: string): boolean {
    const end = text.indexOf(ACCESS)
    if (end < 0) return false
    const start = text.lastIndexOf('{', end)
    const requester = text.slice(start + 1, end)
    const isUser = requester.includes('@')
    if (isUser && !this.#knowsOwnName) this.#noteOwnName(serverIn(requester.slice(requester.lastIndexOf('@'))))
    if (text.includes('Fedlens', end)) return false
    if (isUser) return !text.includes('reset_connection', end)

    OUTCOME.lastIndex = end + ACCESS.length
    const [, status, path = ''] = OUTCOME.exec(text) ?? []
    // Another message may quote remote text that imitates an access log line.
    if (status === undefined || text.indexOf('}') !== end) return false
    if (!status.startsWith('2')) return !OF_INTEREST.test(path)
    if (requester === 'None') return true
    this.#addUnparsed({ kind: 'received', name: requester, route: routeOf(path) })
    if (!this.#knowsOwnName) this.#noteOwnName(subjectOfQuery(path))
    return true
  }

  #noteOwnName(name: string | null): void {
    if (name === null) return
    this.#addUnparsed({ kind: 'own-name', name })
    this.#knowsOwnName = true
  }

  #addUnparsed(parsed: LogMessage): void {
    const { file, lines: line } = this
    this.#entries.push({ parsed, at: null, order: this.#order, context: '', file, line, request: '', message: '' })
  }

  #parse(text: string): void {
    const { message: whole, at, request, process, server = null } = parseLogLine(text, this.#now)
    if (!this.#knowsOwnName) this.#noteOwnName(server)
    // Syslog writes a line break as #012.
    const [message = '', ...traceback] =
      whole.includes('\n') || whole.includes('#012') ? whole.split(/\n|#012/) : [whole]
    const parsed = parseMessage(message.trimEnd())
    if (!parsed) return
    this.#order = at ?? this.#order
    const { file, lines: line } = this
    const entry = {
      parsed,
      at,
      order: this.#order,
      context: this.#origin + process + request,
      file,
      line,
      request,
      message,
    }
    if (!lacksReason(parsed)) return void this.#entries.push(entry)
    this.#unfinished = { entry, exception: '' }
    this.#noteException(traceback)
  }

  #isInTraceback(text: string): boolean {
    if (TRACEBACK.test(text)) return true
    const { message, hasHeader } = parseLogLine(text, this.#now)
    if (hasHeader || (!EXCEPTION.test(message) && parseMessage(message))) this.#finish()
    else this.#noteException([message])
    return this.#unfinished !== null
  }

  /** Of a chain of exceptions, the last is the one that was caught. */
  #noteException(lines: string[]): void {
    const exception = lines.findLast((line) => EXCEPTION.test(line.trim()))
    if (exception && this.#unfinished) this.#unfinished.exception = exception.trim()
  }

  #finish(): void {
    if (!this.#unfinished) return
    const { entry, exception } = this.#unfinished
    this.#unfinished = null
    const message = exception ? `${entry.message} … ${exception}` : entry.message
    this.#entries.push({ ...entry, message, parsed: withReason(entry.parsed, exception) })
  }

  #noteLevel(text: string): void {
    if (!(this.hasWarnings ? /INFO|DEBUG/ : /INFO|DEBUG|WARNING|ERROR/).test(text)) return
    const { level } = parseLogLine(text, this.#now)
    this.hasInfo = level === 'INFO' || level === 'DEBUG'
    this.hasWarnings ||= level !== '' && !this.hasInfo
  }

  /** Takes the time of the first of these lines that has one. */
  #noteTime(lines: string[]): void {
    for (const text of lines) {
      const { at, hasHeader } = parseLogLine(text.slice(0, LIMITS.logLineLength), this.#now)
      if (at === null || !hasHeader) continue
      this.from = Math.min(this.from ?? at, at)
      this.to = Math.max(this.to ?? at, at)
      this.#order = at
      return
    }
  }
}
