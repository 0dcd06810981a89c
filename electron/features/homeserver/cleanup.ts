import { ClosedError } from '../../../shared/basics/errors.ts'
import type { Context } from '../../core/app/context.ts'

/** What Fedlens would leave on a homeserver if it ended now. */
export interface Leftover {
  kind: 'session' | 'backoff'
  /** What removes it: "log out". */
  task: string
  /** What is left if that fails or is cut short, and how the user can undo it. */
  warning: string
}

/** The leftovers on all homeservers. Get it with `context.use`. */
export const leftovers = () => new Set<Leftover>()

export const connectionClosed = () => new ClosedError('refused', 'The connection to the homeserver was closed.')

/** All that has to be undone on one homeserver before the connection to it closes. */
export class Cleanup {
  readonly #context: Context
  readonly #begun = new AbortController()
  readonly #undos = new Map<Leftover, () => Promise<boolean>>()

  constructor(context: Context) {
    this.#context = context
  }

  /** Aborts as the clean-up begins. */
  get signal(): AbortSignal {
    return this.#begun.signal
  }

  /**
   * To be called before the change is sent, since it is made even if no answer comes. Returns a function that runs
   * `undo` early, and says whether that worked. It runs only once, and the user is warned if it fails.
   */
  add(leftover: Leftover, undo: () => Promise<boolean>): () => Promise<boolean> {
    this.signal.throwIfAborted()
    let undoing: Promise<boolean> | undefined
    const attempt = async () => {
      const isUndone = await undo().catch(() => false)
      this.#forget(leftover)
      if (!isUndone) this.#context.warn(leftover.warning)
      return isUndone
    }
    const once = () => (undoing ??= attempt())
    this.#context.use(leftovers).add(leftover)
    this.#undos.set(leftover, once)
    return once
  }

  /** For a session whose token is saved for the next run. */
  keepSession(): void {
    for (const leftover of this.#undos.keys()) if (leftover.kind === 'session') this.#forget(leftover)
  }

  /** Undoes the newest first, so the session lasts until the rest is done. */
  async run(): Promise<void> {
    this.#begun.abort(connectionClosed())
    for (const undo of [...this.#undos.values()].reverse()) await undo()
  }

  #forget(leftover: Leftover): void {
    this.#undos.delete(leftover)
    this.#context.use(leftovers).delete(leftover)
  }
}
