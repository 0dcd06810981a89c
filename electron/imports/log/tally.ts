import type { LoggedDestination, LogSummary } from '../../../shared/inputs/reading.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { detached } from '../chunks.ts'
import { LIMITS } from '../limits.ts'
import { tooManyServers } from '../roster.ts'
import { causeOfError } from './cause.ts'
import { LAYERS, type Message } from './message.ts'
import { Timelines } from './timelines.ts'

/** How many destinations get a timeline of their own: those that failed most. */
const OWN_TIMELINES = 1000

interface Entry extends Omit<LoggedDestination, 'timeline'> {
  /** The index in `LAYERS` of the last failure line. */
  layer: number
  /** The time of the line that set `state`. Rotated logs are often joined newest first. */
  stateAt: number
}

/** Adds up what a log says about each destination that failed or was held back. */
export class Tally {
  readonly #entries = new Map<string, Entry>()
  readonly #causes = new Map<string | null, number>()
  readonly #timelines = new Timelines()

  add(server: string, message: Message, at: number | null): void {
    const isTrouble = message.kind === 'failed' || message.kind === 'held-back'
    const entry = this.#entries.get(server) ?? (isTrouble ? this.#open(server) : null)
    if (!entry) return
    if (message.kind === 'catching-up') return void (entry.catchUps += 1)

    const isLatest = (at ?? Infinity) >= entry.stateAt
    if (isLatest) {
      entry.stateAt = at ?? entry.stateAt
      entry.state = isTrouble ? 'failing' : 'recovered'
      entry.retryIntervalMs = isTrouble ? (message.intervalMs ?? entry.retryIntervalMs) : null
    }
    if (message.kind === 'failed') this.#addFailure(entry, message, at)
    else if (message.kind === 'held-back') entry.heldBack += 1
    else entry.layer = LAYERS.length
  }

  summary(): Pick<LogSummary, 'failures' | 'causes' | 'bucketMs' | 'timeline' | 'destinations'> {
    const causes = Array.from(this.#causes, ([cause, failures]) => ({ cause, failures }))
    const entries = [...this.#entries.values()].sort((a, b) => b.failures - a.failures || b.heldBack - a.heldBack)
    return {
      failures: causes.reduce((sum, { failures }) => sum + failures, 0),
      causes: causes.sort((a, b) => b.failures - a.failures),
      bucketMs: this.#timelines.bucketMs,
      timeline: this.#timelines.total(),
      // eslint-disable-next-line @typescript-eslint/no-unused-vars
      destinations: entries.map(({ layer, stateAt, ...destination }, rank) => ({
        ...destination,
        timeline: rank < OWN_TIMELINES ? this.#timelines.of(destination.server) : null,
      })),
    }
  }

  #addFailure(entry: Entry, message: Extract<Message, { kind: 'failed' }>, at: number | null): void {
    const layer = LAYERS.indexOf(message.layer)
    const isEcho = layer > entry.layer && (at === null || Math.abs(at - (entry.lastFailedAt ?? at)) < MINUTE_MS)
    entry.layer = layer
    if (isEcho) return

    const cause = causeOfError(message.error.slice(0, 1000))
    entry.failures += 1
    this.#causes.set(cause, (this.#causes.get(cause) ?? 0) + 1)
    if ((at ?? Infinity) >= (entry.lastFailedAt ?? 0)) {
      entry.cause = cause
      entry.detail = detached(excerpt(message.error, 160))
    }
    if (at === null) return
    entry.firstFailedAt = Math.min(entry.firstFailedAt ?? at, at)
    entry.lastFailedAt = Math.max(entry.lastFailedAt ?? at, at)
    this.#timelines.add(entry.server, at, cause)
  }

  #open(name: string): Entry {
    if (this.#entries.size >= LIMITS.servers) throw tooManyServers()
    const entry: Entry = {
      server: detached(name),
      state: 'failing',
      cause: null,
      detail: '',
      failures: 0,
      heldBack: 0,
      catchUps: 0,
      firstFailedAt: null,
      lastFailedAt: null,
      retryIntervalMs: null,
      layer: LAYERS.length,
      stateAt: 0,
    }
    this.#entries.set(entry.server, entry)
    return entry
  }
}
