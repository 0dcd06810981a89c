import { chmodSync, closeSync, existsSync, openSync, readdirSync, statSync } from 'node:fs'
import path from 'node:path'

/** What Fedlens keeps in a data folder, which may also hold files of the user's. */
const OWN_FILE = /^(?:fedlens\.(?:lock|log|db)\b.*|last-pruned|window\.json|chromium)$/

/** For a step that the system may refuse, as it does for another user's file or on a disk that has no modes. */
function ifPermitted(step: () => void): void {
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

/** Takes from Fedlens's files all rights but the owner's. It adds none, so a read-only file stays so. */
export function makePrivate(dataDir: string): void {
  ifPermitted(() => {
    for (const name of readdirSync(dataDir).filter((each) => OWN_FILE.test(each))) {
      const file = path.join(dataDir, name)
      ifPermitted(() => {
        const stats = statSync(file)
        if (stats.mode & 0o077) chmodSync(file, stats.mode & (stats.isFile() ? 0o600 : 0o700))
      })
    }
  })
}
