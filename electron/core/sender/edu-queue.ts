import { MAX_EDUS_PER_TRANSACTION, type Edu } from './ports.ts'

const MAX_QUEUED_EDUS = 1000

/** EDUs waiting for one destination. They are ephemeral, so a full queue drops its oldest. */
export class EduQueue {
  #edus: Edu[] = []

  get length(): number {
    return this.#edus.length
  }

  add(edu: Edu): void {
    if (edu.key !== undefined) this.#edus = this.#edus.filter(({ type, key }) => type !== edu.type || key !== edu.key)
    // A copy, so that `remove` can tell this entry from the same EDU queued again later.
    if (this.#edus.push({ ...edu }) > MAX_QUEUED_EDUS) this.#edus.shift()
  }

  /** The next transaction's worth. They stay queued until they are removed. */
  peek(): Edu[] {
    return this.#edus.slice(0, MAX_EDUS_PER_TRANSACTION)
  }

  remove(delivered: readonly Edu[]): void {
    if (delivered.length > 0) this.#edus = this.#edus.filter((edu) => !delivered.includes(edu))
  }

  clear(): void {
    this.#edus = []
  }
}
