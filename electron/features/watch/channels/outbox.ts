import { randomUUID } from 'node:crypto'
import { FedlensError } from '../../../../shared/basics/errors.ts'
import { DAY_MS, formatDuration, MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import type { DeliveryStatus } from '../../../../shared/watch/channel.ts'
import type { WatchAlert } from '../../../../shared/watch/status.ts'
import type { Context } from '../../../core/app/context.ts'

/** An alert on its way out. `id` stays the same however often it is tried. */
export interface QueuedAlert {
  id: string
  alert: Omit<WatchAlert, 'event'> & { event: WatchAlert['event'] | 'test' }
}

/** Somewhere that takes alerts. */
export interface AlertSender {
  /** The subject of a sentence. It holds no secret. */
  name: string
  /** Resolves once the alert has been taken. */
  send(letter: QueuedAlert): Promise<void>
  /** Ends what is on its way. */
  close(): void
}

/** Why an alert was not taken, as the rest of a sentence. Unless it `isFinal`, trying again may help. */
export class AlertSendError extends FedlensError {
  override readonly name = 'Undelivered'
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

const TEST = 'This is a test from Fedlens. Its alerts will arrive here.'

/** The alerts for one outlet, sent in order. While it is away they wait, so that "offline" still arrives afterwards. */
export class Outbox {
  readonly #context: Context
  readonly #outlet: AlertSender
  readonly #waiting: QueuedAlert[] = []
  #problem: string | null = null
  #deliveredAt: number | null = null
  #cancelRetry: (() => void) | null = null
  #isClosed = false

  constructor(context: Context, outlet: AlertSender) {
    this.#context = context
    this.#outlet = outlet
  }

  get name(): string {
    return this.#outlet.name
  }

  get delivery(): DeliveryStatus {
    return { problem: this.#problem, waiting: this.#waiting.length, deliveredAt: this.#deliveredAt }
  }

  add(alert: QueuedAlert['alert']): void {
    if (this.#waiting.length >= MAX_WAITING) this.#complain('is too far behind, so an alert was dropped.')
    else if (this.#waiting.push({ id: randomUUID(), alert }) === 1) void this.#drain()
  }

  /** Sends a test at once, and only once. It rejects with the reason. */
  async test(): Promise<void> {
    const at = this.#context.clock.now()
    const alert = { event: 'test', at, server: null, message: TEST, cause: null, detail: '', retry: null } as const
    const failure = await this.#send({ id: randomUUID(), alert })
    if (failure) this.#problem = `${this.name} did not take the test: ${failure.message}.`
    this.#context.events.emit('alerts.changed', null)
    if (this.#problem !== null) throw new FedlensError('failed', this.#problem)
  }

  /** Stops sending, and returns the alerts that were still waiting. */
  close(): QueuedAlert['alert'][] {
    this.#isClosed = true
    this.#cancelRetry?.()
    this.#outlet.close()
    return this.#waiting.splice(0).map(({ alert }) => alert)
  }

  /** A setting that cannot be used, such as a CA file that has gone, may be mended. */
  async #send(letter: QueuedAlert): Promise<AlertSendError | null> {
    try {
      await this.#outlet.send(letter)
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
    const [letter] = this.#waiting
    if (!letter) return
    const failure = await this.#send(letter)
    if (this.#isClosed) return

    if (failure && !failure.isFinal) {
      const waitMs = Math.max(retryMs, Math.min(failure.waitMs ?? 0, MAX_STATED_WAIT_MS))
      this.#complain(`failed: ${failure.message}.`, ` Trying again in ${formatDuration(waitMs)}, and until it works.`)
      this.#cancelRetry = this.#context.clock.after(waitMs, () => void this.#drain(Math.min(2 * retryMs, MAX_RETRY_MS)))
    } else {
      if (failure) this.#complain(`refused an alert: ${failure.message}.`)
      this.#waiting.shift()
      void this.#drain()
    }
    this.#context.events.emit('alerts.changed', null)
  }

  /** The same trouble is told once. */
  #complain(trouble: string, outlook = ''): void {
    const problem = `${this.name} ${trouble}`
    if (problem !== this.#problem) this.#context.report(new FedlensError('failed', problem + outlook))
    this.#problem = problem
  }
}

const withoutAction = (alert: WatchAlert): WatchAlert => ({ ...alert, next: undefined })

/** An outbox that takes every alert of this context, until that closes. */
export function sendAlertsTo(context: Context, outlet: AlertSender, worded = withoutAction): Outbox {
  const outbox = new Outbox(context, outlet)
  context.events.on('watch.alert', (alert: WatchAlert) => outbox.add(worded(alert)))
  context.onClose(() => {
    const { length } = outbox.close()
    if (length > 0)
      context.report(new FedlensError('failed', `${outlet.name} had not yet taken ${length} of the alerts.`))
  })
  return outbox
}
