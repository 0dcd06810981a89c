import { chmodSync, closeSync, existsSync, openSync, readdirSync, statSync } from 'node:fs'
import path from 'node:path'

const DATABASE_FILE = /^fedlens\.(?:lock|db(?:\.is-damaged|\.damaged-.*|-wal|-shm|-journal)?)$/

/** For a step that the system may refuse, as it does for another user's file or on a disk that has no modes. */
export function ifPermitted(step: () => void): void {
  try {
    step()
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error
  }
}

/** An empty file that only its owner can read. SQLite gives a database's `-wal` and `-shm` the database's mode. */
export function createPrivate(file: string): void {
  // Closing a file that SQLite has open would release this process's locks on it.
  if (existsSync(file)) return
  closeSync(openSync(file, 'a', 0o600))
  // The umask may have taken the owner's own rights.
  ifPermitted(() => chmodSync(file, 0o600))
}

/** Takes from the database's files all rights but the owner's. It adds none, so a read-only file stays so. */
export function makeDatabasePrivate(dataDir: string): void {
  ifPermitted(() => {
    for (const name of readdirSync(dataDir).filter((each) => DATABASE_FILE.test(each))) {
      const file = path.join(dataDir, name)
      ifPermitted(() => {
        const stats = statSync(file)
        if (stats.isFile() && stats.mode & 0o177) chmodSync(file, stats.mode & 0o600)
      })
    }
  })
}
