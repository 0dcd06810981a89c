import { closeSync, openSync, readdirSync, rmSync } from 'node:fs'
import path from 'node:path'
import { ifPermitted } from '../../core/store/database-file.ts'

const PREFIX = 'unsaved-alert.'

/**
 * Notes the alerts that were sent and could not be stored, in the names of empty files. A full disk usually still takes
 * those. After a restart, they show which recipients know more than the database says.
 */
export class UnsavedMarks {
  readonly #folder: string
  readonly #unwritten = new Set<string>()
  readonly #written = new Set<string>()

  constructor(folder: string) {
    this.#folder = folder
  }

  /** The problems that an earlier run marked for this recipient. */
  leftBehindFor(recipient: string): string[] {
    const problems: string[] = []
    ifPermitted(() => {
      for (const name of readdirSync(this.#folder).filter((each) => each.startsWith(PREFIX))) {
        const [owner, problem = ''] = Buffer.from(name.slice(PREFIX.length), 'base64url').toString().split('\n')
        if (owner !== recipient) continue
        this.#written.add(name)
        problems.push(problem)
      }
    })
    return problems
  }

  add(recipient: string, problem: string): void {
    this.#unwritten.add(PREFIX + Buffer.from(`${recipient}\n${problem}`).toString('base64url'))
  }

  /** The database did not take what was added. */
  write(): void {
    for (const name of this.#unwritten) {
      ifPermitted(() => closeSync(openSync(path.join(this.#folder, name), 'a', 0o600)))
      this.#written.add(name)
    }
    this.#unwritten.clear()
  }

  /** The database has everything. */
  clear(): void {
    for (const name of this.#written) ifPermitted(() => rmSync(path.join(this.#folder, name), { force: true }))
    this.#written.clear()
    this.#unwritten.clear()
  }
}
