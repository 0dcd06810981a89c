import { chmodSync, closeSync, existsSync, openSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'

const EXPLANATIONS: [RegExp, string][] = [
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, 'the disk is full. Free some space. The data that is already stored is safe'],
  [/^SQLITE_IOERR/, 'the disk is full or failing. Free some space. The data that is already stored is safe'],
  [
    /^(SQLITE_READONLY|SQLITE_CANTOPEN|SQLITE_PERM|EACCES|EPERM|EROFS)/,
    'it is read-only. Make it writable, or choose another folder with --data-dir',
  ],
  [/^(ENOTDIR|EEXIST)/, 'the path of its folder leads through a file. Choose another folder with --data-dir'],
  [/^SQLITE_(BUSY|LOCKED)/, 'another program has kept it locked. Close that program and try again'],
  [/^SQLITE_(CORRUPT|NOTADB)/, 'it is damaged. Restart Fedlens, which renames the damaged file and creates a new one'],
]

export function isSqliteError(error: unknown): boolean {
  return codeOf(error).startsWith('SQLITE_')
}

/** Whether the disk is full or failing, or another program holds the database. The user made no mistake. */
export function isStorageOutage(error: unknown): boolean {
  const cause = error instanceof FedlensError ? error.cause : error
  return /^(SQLITE_(FULL|IOERR|BUSY)|ENOSPC|EDQUOT|EROFS)/.test(codeOf(cause))
}

export function isCorruption(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error))
}

/** A failure of the database or its disk, in the user's terms. */
export function storageError(error: unknown, file: string): FedlensError {
  if (error instanceof FedlensError) return error
  const explanation = EXPLANATIONS.find(([pattern]) => pattern.test(codeOf(error)))?.[1] ?? messageOf(error)
  return new FedlensError('storage', `Cannot use the database ${file}: ${explanation}.`, { cause: error })
}

const markerOf = (file: string) => `${file}.is-damaged`

/** Damage deep in the file shows only when a query hits it. This marker makes the next start check the file. */
export function markDamaged(db: Sqlite.Database): void {
  createPrivate(markerOf(db.name))
}

/** The marker alone proves nothing: a program that still has the old file open can mark its replacement. */
export function hasMarkedDamage(file: string): boolean {
  if (!existsSync(markerOf(file))) return false
  if (existsSync(file) && !isIntact(file)) return true
  rmSync(markerOf(file))
  return false
}

function isIntact(file: string): boolean {
  const db = new Sqlite(file, { readonly: true })
  try {
    return db.pragma('integrity_check(1)', { simple: true }) === 'ok'
  } catch (error) {
    if (isCorruption(error)) return false
    throw error
  } finally {
    db.close()
  }
}

/** Returns the name that the file is kept under. */
export function setAside(file: string): string {
  const keptAs = `${file}.damaged-${new Date().toISOString().replace(/[:.]/g, '-')}`
  for (const suffix of ['-wal', '-shm', '']) {
    if (existsSync(file + suffix)) renameSync(file + suffix, keptAs + suffix)
  }
  rmSync(markerOf(file), { force: true })
  return keptAs
}

/** What Fedlens keeps in a data folder, which may also contain files of the user's. */
const OWN_FILE = /^(?:fedlens\.(?:lock|log|db)\b.*|last-pruned|window\.json|chromium)$/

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

/** Removes all permissions but the owner's from Fedlens's files. It adds none, so a read-only file stays read-only. */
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
