import { randomUUID } from 'node:crypto'
import type { WatchAlert } from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import { openAlertStore } from '../../core/store/alerts.ts'
import { watchStore, type WatchListName } from '../../core/store/watch.ts'
import type { WatchStorage } from './storage.ts'
import { UnsavedMarks } from './unsaved-marks.ts'

/** A problem is alerted once, and again if its variant changes, as when the next certificate nears its expiry. */
export interface Problem {
  key: string
  variant?: string
}

interface Recipient {
  id: string
  /** The variant of each problem that it was alerted to, and whose end it has not been told. */
  open: Map<string, string>
  take(alert: WatchAlert): void
}

/** The variant of a problem that a recipient may or may not know of. It gets the next alert, whichever that is. */
const UNKNOWN = '?'
/** An entry that every known recipient has, so that a new one can be told from one with no open problem. */
const KNOWN = ''

/**
 * Gives each recipient the alerts that it has not had. Callers say what is true now, as often as they like.
 * The recipients are the list's own output and history, and each channel.
 */
export class Alerter {
  readonly #context: Context
  readonly #list: WatchListName
  readonly #storage: WatchStorage
  readonly #store: ReturnType<typeof openAlertStore>
  readonly #marks: UnsavedMarks
  readonly #recipients = new Map<string, Recipient>()
  #unsavedHistory: WatchAlert[] = []

  constructor(context: Context, list: WatchListName, storage: WatchStorage) {
    this.#context = context
    this.#list = list
    this.#storage = storage
    this.#store = context.use(openAlertStore)
    this.#marks = new UnsavedMarks(context.dataDir)
    storage.onFlush = (isSaved) => {
      if (isSaved) this.#unsavedHistory = []
      if (isSaved && !context.db.memory) this.#marks.clear()
      else this.#marks.write()
    }
    this.#recipients.set(list, { id: list, open: this.#load(list), take: (alert) => this.#publish(alert) })
  }

  /** The list's latest alerts, newest first. */
  history(): WatchAlert[] {
    return [...this.#unsavedHistory.toReversed(), ...this.#context.use(watchStore).alerts(this.#list)]
  }

  /** A new channel is told of each present problem, or of its end. */
  addChannel(id: string, take: Recipient['take']): void {
    const recipient = { id, open: this.#load(id), take }
    const ownProblems = [...(this.#recipients.get(this.#list)?.open.keys() ?? [])]
    if (!recipient.open.has(KNOWN)) for (const key of [KNOWN, ...ownProblems]) this.#set(recipient, key, UNKNOWN)
    this.#recipients.set(id, recipient)
  }

  removeChannel(id: string): void {
    this.#storage.flush()
    this.#recipients.delete(id)
  }

  /** For a channel that is gone for good. */
  forgetChannel(id: string): void {
    for (const key of this.#store.of(id).keys()) this.#write(id, key, null)
  }

  /** These problems are present. `alertsFor` is given those that are new to a recipient. Returns whether any was. */
  raise<Given extends Problem>(
    problems: readonly Given[],
    alertsFor: (fresh: Given[]) => WatchAlert[],
    exceptTo?: string,
  ): boolean {
    const isFresh = ({ open }: Recipient, { key, variant = '' }: Problem) => open.get(key) !== variant
    return this.#tell(problems, exceptTo, isFresh, ({ variant = '' }) => variant, alertsFor)
  }

  /** These problems are absent. `alertsFor` is given those that a recipient had open. Returns whether any had. */
  clear<Given extends Problem>(problems: readonly Given[], alertsFor: (ended: Given[]) => WatchAlert[]): boolean {
    const wasOpen = ({ open }: Recipient, { key }: Problem) => open.has(key)
    return this.#tell(problems, undefined, wasOpen, () => null, alertsFor)
  }

  /** Raises or clears one problem. */
  set(key: string, isPresent: boolean, alert: () => WatchAlert): void {
    if (isPresent) this.raise([{ key }], () => [alert()])
    else this.clear([{ key }], () => [alert()])
  }

  /** Those that any recipient has open. */
  openStartingWith(prefix: string): Required<Problem>[] {
    const all = new Map([...this.#recipients.values()].reverse().flatMap(({ open }) => [...open]))
    return [...all].filter(([key]) => key.startsWith(prefix)).map(([key, variant]) => ({ key, variant }))
  }

  isKnownToAll(key: string): boolean {
    return [...this.#recipients.values()].every(({ open }) => (open.get(key) ?? UNKNOWN) !== UNKNOWN)
  }

  /** Ends these problems with no alert, for something that is no longer watched. */
  forget(problems: readonly Problem[]): void {
    this.clear(problems, () => [])
  }

  /** Gives a problem another key, with no alert. */
  rename(key: string, to: string): void {
    for (const recipient of this.#recipients.values()) {
      const variant = recipient.open.get(key)
      if (variant === undefined) continue
      this.#set(recipient, key, null)
      this.#set(recipient, to, variant)
    }
  }

  #tell<Given extends Problem>(
    problems: readonly Given[],
    exceptTo: string | undefined,
    isDue: (recipient: Recipient, problem: Given) => boolean,
    variantOf: (problem: Given) => string | null,
    alertsFor: (due: Given[]) => WatchAlert[],
  ): boolean {
    let hasTold = false
    for (const recipient of this.#recipients.values()) {
      const due = recipient.id === exceptTo ? [] : problems.filter((problem) => isDue(recipient, problem))
      if (due.length === 0) continue
      for (const problem of due) this.#set(recipient, problem.key, variantOf(problem))
      for (const alert of alertsFor(due)) recipient.take(alert)
      hasTold = true
    }
    return hasTold
  }

  #load(id: string): Map<string, string> {
    const open = this.#store.of(id)
    for (const key of this.#marks.leftBehindFor(id)) {
      open.set(key, UNKNOWN)
      this.#write(id, key, UNKNOWN)
    }
    return open
  }

  #set({ id, open }: Recipient, key: string, variant: string | null): void {
    if (variant === null) open.delete(key)
    else open.set(key, variant)
    this.#write(id, key, variant)
  }

  #write(id: string, key: string, variant: string | null): void {
    this.#marks.add(id, key)
    this.#storage.write(`open ${id} ${key}`, () => this.#store.set(id, key, variant))
  }

  #publish(alert: WatchAlert): void {
    this.#unsavedHistory.push(alert)
    this.#storage.write(`alert ${randomUUID()}`, () => this.#context.use(watchStore).addAlert(this.#list, alert))
    this.#context.events.emit('watch.alert', alert)
  }
}
