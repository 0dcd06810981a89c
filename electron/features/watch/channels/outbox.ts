import { randomUUID } from 'node:crypto'
import { FedlensError } from '../../../../shared/basics/errors.ts'
import { plural } from '../../../../shared/basics/text.ts'
import { DAY_MS, formatDuration, MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import type { DeliveryStatus } from '../../../../shared/watch/channel.ts'
import type { WatchAlert } from '../../../../shared/watch/status.ts'
import type { Context } from '../../../core/app/context.ts'

/** `id` stays the same across retries. */
export interface QueuedAlert {
  id: string
  alert: Omit<WatchAlert, 'event'> & { event: WatchAlert['event'] | 'test' }
}

/** Sends alerts to one channel, or to the desktop. */
export interface AlertSender {
  /** The subject of a sentence. It contains no secret. */
  name: string
  /** Resolves once the alert has been accepted. */
  send(queued: QueuedAlert): Promise<void>
  /** Aborts any request in flight. */
  close(): void
}

/** Why an alert was not accepted, worded to follow a colon. Unless it `isFinal`, a retry may help. */
export class AlertSendError extends FedlensError {
  override readonly name = 'AlertSendError'
  readonly isFinal: boolean
  /** The wait that the service asked for. */
  readonly waitMs: number | null

  constructor(cause: string, { isFinal, waitMs = null }: { isFinal: boolean; waitMs?: number | null }) {
    super('failed', cause.replace(/\.$/, ''))
    this.isFinal = isFinal
    this.waitMs = waitMs
  }
}

const FIRST_RETRY_MS = SECOND_MS
const MAX_RETRY_MS = 5 * MINUTE_MS
/** A service that asks for longer is more likely broken than busy. */
const MAX_STATED_WAIT_MS = DAY_MS
const MAX_WAITING = 1000

const TEST_MESSAGE = 'This is a test from Fedlens. Real alerts will also arrive here.'

/** The queue of alerts for one sender. They wait in order while it fails, so that "offline" still arrives afterwards. */
export class Outbox {
  readonly #context: Context
  readonly #sender: AlertSender
  readonly #waiting: QueuedAlert[] = []
  #problem: string | null = null
  #deliveredAt: number | null = null
  #cancelRetry: (() => void) | null = null
  #isClosed = false

  constructor(context: Context, sender: AlertSender) {
    this.#context = context
    this.#sender = sender
  }

  get name(): string {
    return this.#sender.name
  }

  get delivery(): DeliveryStatus {
    return { problem: this.#problem, waiting: this.#waiting.length, deliveredAt: this.#deliveredAt }
  }

  add(alert: QueuedAlert['alert']): void {
    if (this.#waiting.length >= MAX_WAITING)
      this.#reportProblem('has too many alerts waiting, so Fedlens dropped a new one.')
    else if (this.#waiting.push({ id: randomUUID(), alert }) === 1) void this.#drain()
  }

  /** Sends a test at once, and only once. It rejects with the reason. */
  async test(): Promise<void> {
    const at = this.#context.clock.now()
    const alert = {
      event: 'test',
      at,
      server: null,
      message: TEST_MESSAGE,
      cause: null,
      detail: '',
      retry: null,
    } as const
    const failure = await this.#send({ id: randomUUID(), alert })
    if (failure) this.#problem = `${this.name} did not accept the test alert: ${failure.message}.`
    this.#context.events.emit('alerts.changed', null)
    if (this.#problem !== null) throw new FedlensError('failed', this.#problem)
  }

  /** Stops sending, and returns the alerts that were still waiting. */
  close(): QueuedAlert['alert'][] {
    this.#isClosed = true
    this.#cancelRetry?.()
    this.#sender.close()
    return this.#waiting.splice(0).map(({ alert }) => alert)
  }

  /** An unusable setting, such as a missing CA file, is retried: the user may fix it. */
  async #send(queued: QueuedAlert): Promise<AlertSendError | null> {
    try {
      await this.#sender.send(queued)
      this.#problem = null
      this.#deliveredAt = this.#context.clock.now()
      return null
    } catch (error) {
      if (error instanceof AlertSendError) return error
      const { code, message } = this.#context.explain(error)
      return new AlertSendError(message, { isFinal: code === 'internal' })
    }
  }

  async #drain(retryMs = FIRST_RETRY_MS): Promise<void> {
    const [queued] = this.#waiting
    if (!queued) return
    const failure = await this.#send(queued)
    if (this.#isClosed) return

    if (failure && !failure.isFinal) {
      const waitMs = Math.max(retryMs, Math.min(failure.waitMs ?? 0, MAX_STATED_WAIT_MS))
      this.#reportProblem(
        `failed: ${failure.message}.`,
        ` Fedlens retries in ${formatDuration(waitMs)}, and keeps retrying.`,
      )
      this.#cancelRetry = this.#context.clock.after(waitMs, () => void this.#drain(Math.min(2 * retryMs, MAX_RETRY_MS)))
    } else {
      if (failure) this.#reportProblem(`refused an alert: ${failure.message}.`)
      this.#waiting.shift()
      void this.#drain()
    }
    this.#context.events.emit('alerts.changed', null)
  }

  /** A problem is reported once, however often it repeats. */
  #reportProblem(predicate: string, suffix = ''): void {
    const problem = `${this.name} ${predicate}`
    if (problem !== this.#problem) this.#context.report(new FedlensError('failed', problem + suffix))
    this.#problem = problem
  }
}

const withoutAction = (alert: WatchAlert): WatchAlert => ({ ...alert, next: undefined })

/** An outbox that gets every alert of this context, until the context closes. */
export function sendAlertsTo(context: Context, sender: AlertSender, prepare = withoutAction): Outbox {
  const outbox = new Outbox(context, sender)
  context.events.on('watch.alert', (alert: WatchAlert) => outbox.add(prepare(alert)))
  context.onClose(() => {
    const { length } = outbox.close()
    if (length > 0)
      context.report(
        new FedlensError('failed', `${sender.name} had not accepted ${plural(length, 'alert')} when Fedlens stopped.`),
      )
  })
  return outbox
}
