import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Context } from '../../core/app/context.ts'
import { endExclusiveUse, isExclusive } from '../../core/store/database.ts'

const RETRY_MS = 30 * SECOND_MS
/** A disk that is nearly full takes some writes and refuses others. It counts as working after this long. */
const MAX_SETTLING_MS = 2 * MINUTE_MS

/**
 * The watch works from memory, and writes here. What the database refuses is kept and tried again, so a full disk stops
 * neither a check nor an alert. Writes that are made in one go are stored together, or not at all.
 */
export class WatchStorage {
  /** Called with the reason when writes begin to fail, and with null when they work. */
  onProblem: (problem: string | null) => void = () => undefined
  /** Called after each flush that had something to write. */
  onFlush: (isSaved: boolean) => void = () => undefined
  readonly #context: Context
  readonly #intervalMs: number
  readonly #unsaved = new Map<string, () => void>()
  #failedAt = -Infinity
  #hasProblem = false
  #isFlushQueued = false
  #cancelRetry: (() => void) | null = null

  constructor(context: Context, intervalMs: number) {
    this.#context = context
    this.#intervalMs = intervalMs
    context.onClose(() => {
      this.flush()
      this.#cancelRetry?.()
    })
  }

  /** For the start of a watch. A disk that was full in the last run is given the usual time before it counts as working. */
  checkDatabase(wasFailing: boolean): void {
    const { db, notices, clock } = this.#context
    if (db.memory) this.onProblem(`${notices.join(' ')} Then restart this watch.`)
    else if (isExclusive(db))
      this.noteFailure(`Cannot write to the database ${db.name}: the disk is full. Free some space.`)
    else if (wasFailing) {
      this.#failedAt = clock.now()
      this.#retryLater()
    }
  }

  /** Replaces any unsaved write with the same key. */
  write(key: string, write: () => void): void {
    this.#unsaved.set(key, write)
    if (this.#isFlushQueued) return
    this.#isFlushQueued = true
    queueMicrotask(() => {
      this.#isFlushQueued = false
      // A database that another program has locked blocks the process for seconds, so it is not tried at every write.
      if (this.#hasProblem && this.#context.clock.now() - this.#failedAt < this.#retryMs) this.onFlush(false)
      else this.flush()
    })
  }

  isUnsaved(key: string): boolean {
    return this.#unsaved.has(key)
  }

  /** Undefined if the database cannot be read. */
  read<Value>(read: () => Value): Value | undefined {
    try {
      return read()
    } catch (error) {
      this.noteFailure(this.#context.explain(error).message)
      return undefined
    }
  }

  flush(): void {
    const context = this.#context
    if (this.#unsaved.size === 0 || !context.db.open) return
    try {
      context.transaction(() => this.#unsaved.forEach((write) => write()))
    } catch (error) {
      this.noteFailure(context.explain(error).message)
      this.onFlush(false)
      return
    }
    this.#unsaved.clear()
    this.onFlush(true)
  }

  /** Also for a write that did not come through here. */
  noteFailure(problem: string): void {
    this.#failedAt = this.#context.clock.now()
    this.#hasProblem = true
    this.#retryLater()
    this.onProblem(problem)
  }

  get #retryMs(): number {
    return Math.min(RETRY_MS, this.#intervalMs)
  }

  #retryLater(): void {
    if (!this.#context.signal.aborted)
      this.#cancelRetry ??= this.#context.clock.after(this.#retryMs, () => this.#retry())
  }

  #retry(): void {
    const { clock, db } = this.#context
    this.#cancelRetry = null
    this.flush()
    const hasSettled = Math.abs(clock.now() - this.#failedAt) >= Math.min(MAX_SETTLING_MS, 3 * this.#intervalMs)
    if (!hasSettled) {
      this.#retryLater()
      return
    }
    try {
      if (isExclusive(db)) endExclusiveUse(db)
    } catch (error) {
      this.noteFailure(this.#context.explain(error).message)
      return
    }
    this.#hasProblem = false
    this.onProblem(null)
  }
}
