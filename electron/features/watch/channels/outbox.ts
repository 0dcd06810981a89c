import { randomUUID } from 'node:crypto'
import { FedlensError } from '../../../../shared/basics/errors.ts'
import { DAY_MS, formatDuration, MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import type { DeliveryStatus } from '../../../../shared/watch/channel.ts'
import type { Context } from '../../../core/app/context.ts'
import type { QueuedAlert } from '../../../core/store/alerts.ts'

/** Sends alerts to one channel, or to the desktop. */
export interface AlertSender {
  /** The subject of a sentence. It contains no secret. */
  name: string
  /** Resolves once the alert has been accepted. */
  send(queued: QueuedAlert): Promise<void>
  /** Aborts any request in flight. */
  close(): void
}

interface SendErrorOptions {
  /** No retry can help, so the alert is dropped. */
  isFinal?: boolean
  /** The service may object to this one alert, and accept others. */
  mayBeAboutAlert?: boolean
  /** The wait that the service asked for. */
  waitMs?: number | null
}

/** Why an alert was not accepted, worded to follow a colon. */
export class AlertSendError extends FedlensError {
  override readonly name = 'AlertSendError'
  readonly options: SendErrorOptions

  constructor(cause: string, options: SendErrorOptions = {}) {
    super('failed', cause.replace(/\.$/, ''))
    this.options = options
  }
}

/** Keeps a queue between runs. */
export interface QueueStorage {
  load(): QueuedAlert[]
  add(queued: QueuedAlert): void
  remove(queued: QueuedAlert): void
  /** False once another process has delivered it. */
  has(queued: QueuedAlert): boolean
}

const FIRST_RETRY_MS = SECOND_MS
const MAX_RETRY_MS = 5 * MINUTE_MS
/** A service that asks for longer is more likely broken than busy. */
const MAX_STATED_WAIT_MS = DAY_MS
const MAX_WAITING = 10_000
/** How many alerts are tried behind one that is refused for its content. */
const MAX_TRIED_BEHIND = 5

const TEST_MESSAGE = 'This is a test from Fedlens. Real alerts will also arrive here.'

/** The queue of alerts for one channel. They wait in order until it has accepted each. */
export class Outbox {
  /** Called after each attempt. After a failure, it is given how long the first alert has waited, or must now wait. */
  onAttempt: (lateMs: number | null) => void = () => undefined
  /** Called once for each new problem. */
  onProblem = (message: string): void => this.#context.report(new FedlensError('failed', message))
  readonly #context: Context
  readonly #storage: QueueStorage | null
  readonly #waiting: QueuedAlert[]
  #sender: AlertSender | null = null
  #problem: string | null = null
  #deliveredAt: number | null = null
  #cancelRetry: (() => void) | null = null

  /** With no sender, alerts wait until it is given one. */
  constructor(context: Context, sender: AlertSender | null, storage: QueueStorage | null = null) {
    this.#context = context
    this.#storage = storage
    this.#waiting = storage?.load() ?? []
    this.sendWith(sender)
  }

  get delivery(): DeliveryStatus {
    return { problem: this.#problem, waiting: this.#waiting.length, deliveredAt: this.#deliveredAt }
  }

  /** Replaces the sender, and tries at once. Null stops sending. */
  sendWith(sender: AlertSender | null): void {
    this.#cancelRetry?.()
    this.#sender?.close()
    this.#sender = sender
    this.#problem = null
    void this.#drain()
  }

  add(alert: QueuedAlert['alert']): void {
    // The first may be on its way, and the newest say what is true now.
    const dropped = this.#waiting.length >= MAX_WAITING ? this.#waiting[1] : undefined
    if (dropped) {
      this.#remove(dropped)
      this.#reportProblem('has too many alerts waiting, so Fedlens dropped an old one.')
    }
    const queued = { id: randomUUID(), alert }
    this.#storage?.add(queued)
    if (this.#waiting.push(queued) === 1) void this.#drain()
  }

  /** Sends a test at once, and only once. It rejects with the reason. */
  async test(): Promise<void> {
    const failure = await this.#sendOnce()
    if (failure) this.#problem = `${this.#sender?.name} did not accept the test alert: ${failure.message}.`
    else if (this.#waiting.length > 0) this.#retryNow()
    this.#context.events.emit('alerts.changed', null)
    if (failure) throw new FedlensError('failed', this.#problem ?? '')
  }

  /** For a heartbeat. A late call would hide an outage, so none is retried. */
  async call(): Promise<void> {
    const failure = await this.#sendOnce()
    if (failure && this.#sender) this.#reportProblem(`failed: ${failure.message}.`)
    this.#context.events.emit('alerts.changed', null)
  }

  #sendOnce(): Promise<AlertSendError | null> {
    const about = { at: this.#context.clock.now(), server: null, cause: null, detail: '', retry: null }
    return this.#send({ id: randomUUID(), alert: { event: 'test', message: TEST_MESSAGE, ...about } })
  }

  async #send(queued: QueuedAlert): Promise<AlertSendError | null> {
    try {
      if (!this.#sender) return new AlertSendError('Fedlens has stopped sending to it')
      await this.#sender.send(queued)
      this.#problem = null
      this.#deliveredAt = this.#context.clock.now()
      return null
    } catch (error) {
      return error instanceof AlertSendError ? error : new AlertSendError(this.#context.explain(error).message)
    }
  }

  #retryNow(): void {
    if (!this.#cancelRetry) return
    this.#cancelRetry()
    void this.#drain()
  }

  async #drain(retryMs = FIRST_RETRY_MS): Promise<void> {
    this.#cancelRetry = null
    while (this.#waiting[0] && this.#storage?.has(this.#waiting[0]) === false) {
      this.#waiting.shift()
      this.#problem = null
    }
    const [sender, [queued]] = [this.#sender, this.#waiting]
    if (!sender) return
    if (!queued) {
      this.onAttempt(null)
      return
    }
    const failure = await this.#send(queued)
    const isRefusedForGood = failure?.options.mayBeAboutAlert && retryMs === MAX_RETRY_MS
    const accepted = isRefusedForGood ? await this.#findAcceptedBehind() : []
    if (sender !== this.#sender) return

    if (failure && !failure.options.isFinal && accepted.length === 0) {
      const waitMs = Math.max(retryMs, Math.min(failure.options.waitMs ?? 0, MAX_STATED_WAIT_MS))
      const retry = ` Fedlens retries in ${formatDuration(waitMs)}, and keeps retrying.`
      this.#reportProblem(`failed: ${failure.message}.`, retry)
      this.#cancelRetry = this.#context.clock.after(waitMs, () => void this.#drain(Math.min(2 * retryMs, MAX_RETRY_MS)))
      this.onAttempt(Math.max(this.#context.clock.now() - queued.alert.at, waitMs))
    } else {
      if (failure) this.#reportProblem(`refused an alert: ${failure.message}.`)
      if (accepted.length > 0) this.#problem = null
      for (const done of [queued, ...accepted]) this.#remove(done)
      void this.#drain()
    }
    this.#context.events.emit('alerts.changed', null)
  }

  /**
   * One alert that a channel never accepts must not block the rest. If a later one is accepted, this returns it with
   * those that were refused before it. Otherwise the channel is at fault, and all stay.
   */
  async #findAcceptedBehind(): Promise<QueuedAlert[]> {
    const behind = this.#waiting.slice(1, 1 + MAX_TRIED_BEHIND)
    for (const [index, queued] of behind.entries()) {
      const failure = await this.#send(queued)
      if (!failure) return behind.slice(0, index + 1)
      if (!failure.options.mayBeAboutAlert) break
    }
    return []
  }

  #remove(queued: QueuedAlert): void {
    const index = this.#waiting.indexOf(queued)
    if (index >= 0) this.#waiting.splice(index, 1)
    this.#storage?.remove(queued)
  }

  /** A problem is reported once, however often it repeats. */
  #reportProblem(predicate: string, suffix = ''): void {
    const problem = `${this.#sender?.name ?? 'A channel'} ${predicate}`
    if (problem !== this.#problem) this.onProblem(problem + suffix)
    this.#problem = problem
  }
}
