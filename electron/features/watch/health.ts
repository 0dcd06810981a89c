import { redact } from '../../../shared/basics/redact.ts'
import type { Degradation, WatchAlert } from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import type { Alerter } from './alerter.ts'

type Kind = Degradation['kind']

/** What the user is told when each kind begins, and when it ends. */
const MESSAGES: Record<Kind, (name: string) => [degraded: string, restored: string]> = {
  storage: () => [
    'Fedlens cannot store its results. It still checks servers and sends alerts, but cannot follow the backlog of a homeserver.',
    'Fedlens can store its results again.',
  ],
  checks: () => ['Fedlens cannot run its checks, so it would not notice an outage.', 'Fedlens runs its checks again.'],
  'signing-key': () => [
    'Fedlens cannot use the signing key, so it checks servers with unsigned requests.',
    'The problem with the signing key is over.',
  ],
  server: (name) => [
    `Fedlens cannot check ${name} from this computer, so it would not notice an outage there.`,
    `Fedlens can check ${name} again.`,
  ],
  channel: (name) => [`${name} is not getting alerts. Fedlens keeps them until it does.`, `${name} gets alerts again.`],
  metrics: (name) => [
    `Fedlens cannot read all the metrics of ${name}, so it may miss inbound lag or a dead federation sender.`,
    `The problem with the metrics of ${name} is over.`,
  ],
}

/** One of several things of a kind, such as a channel. `id` stays the same between runs. */
interface Subject {
  id: string
  name: string
}

const keyOf = (kind: Kind, id = '') => `degraded ${kind} ${id}`

/** The parts of its job that the watch cannot do. Each is an alert, and so is its end. */
export class WatchHealth {
  readonly #context: Context
  readonly #alerter: Alerter
  readonly #degradations = new Map<string, Degradation>()

  constructor(context: Context, alerter: Alerter) {
    this.#context = context
    this.#alerter = alerter
  }

  get degradations(): Degradation[] {
    return [...this.#degradations.values()]
  }

  has(kind: Kind): boolean {
    return this.degradations.some((one) => one.kind === kind)
  }

  /** Whether a recipient was told of it, perhaps in an earlier run. */
  wasAlerted(kind: Kind): boolean {
    return this.#alerter.openStartingWith(keyOf(kind)).length > 0
  }

  /** `problem` is why it does not work, or null where it was just seen to work. */
  report(kind: Kind, problem: string | null, subject?: Subject): void {
    const key = keyOf(kind, subject?.id)
    const [degraded, restored] = MESSAGES[kind](subject?.name ?? '')
    const detail = redact(problem ?? '')
    const about = { at: this.#context.clock.now(), server: null, cause: null, detail, retry: null }
    const alert = (event: WatchAlert['event'], message: string) => [{ event, message, ...about }]

    this.#show(key, problem === null ? undefined : { kind, message: degraded, detail })
    if (problem === null) this.#alerter.clear([{ key }], () => alert('restored', restored))
    // A channel learns nothing from a late alert that it was failing.
    else this.#alerter.raise([{ key }], () => alert('degraded', degraded), kind === 'channel' ? subject?.id : undefined)
  }

  /** For something that is no longer watched or used. */
  forget(kind: Kind, id: string): void {
    this.#show(keyOf(kind, id), undefined)
    this.#alerter.forget([{ key: keyOf(kind, id) }])
  }

  #show(key: string, degradation: Degradation | undefined): void {
    if (this.#degradations.get(key)?.detail === degradation?.detail) return
    if (degradation) this.#degradations.set(key, degradation)
    else this.#degradations.delete(key)
    this.#context.events.emit('watch.changed', null)
  }
}
