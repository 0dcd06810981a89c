import { accessSync, constants, existsSync, mkdirSync, statSync, truncateSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { codeOf, FedlensError } from '../../../shared/basics/errors.ts'
import { withoutQuotedInput } from '../../../shared/sweep/old-notices.ts'
import { createPrivate, hasMarkedDamage, isCorruption, makePrivate, setAside, storageError } from './database-file.ts'
import { finishErasure } from './erase.ts'
import { MIGRATIONS } from './migrations/index.ts'

export type Database = Sqlite.Database

interface OpenedDatabase {
  db: Database
  notices: string[]
}

const BUSY_TIMEOUT_MS = 15_000

const NOT_ERASED =
  'Deleted text is not yet erased from the database file. Erasing it needs free disk space of twice the size of the ' +
  'database, and no other program may be using the database. Fedlens tries again at its next start.'

export class DatabaseTooNewError extends FedlensError {
  override readonly name = 'DatabaseTooNewError'

  constructor(file: string, format: number) {
    super(
      'storage',
      `The database ${file} is from a newer Fedlens (format ${format}; this one reads up to ${MIGRATIONS.length}). ` +
        'The file was not changed. Upgrade Fedlens, or choose another folder with --data-dir.',
    )
  }
}

/** A database that lasts only as long as this process. */
export function openInMemory(): Database {
  const db = new Sqlite(':memory:')
  migrate(db)
  return db
}

/** Opens, creates or upgrades the database in a folder. A damaged one is set aside, with a notice. */
export function openDatabase(dataDir: string): OpenedDatabase {
  const file = path.join(dataDir, 'fedlens.db')
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 })
    makePrivate(dataDir)
    return withLockFile(path.join(dataDir, 'fedlens.lock'), () => connectOrReplace(file))
  } catch (error) {
    throw storageError(error, file)
  }
}

/**
 * Processes open the database one at a time. Of two that switch a file to WAL together, SQLite fails one without
 * waiting; of two that find it damaged, the second would set aside the first one's new file.
 * The lock is SQLite's own on an empty file, which the system releases when a process is killed.
 */
function withLockFile<Value>(lockFile: string, work: () => Value): Value {
  createPrivate(lockFile)
  // Anything in it would be reported as damage to the database.
  if (statSync(lockFile, { throwIfNoEntry: false })?.size) truncateSync(lockFile)
  const lock = new Sqlite(lockFile, { timeout: BUSY_TIMEOUT_MS })
  try {
    // With no journal on disk and no commit, nothing is ever written, so a full disk makes no difference.
    lock.pragma('journal_mode = MEMORY')
    lock.exec('BEGIN IMMEDIATE')
    return work()
  } finally {
    lock.close()
  }
}

function connectOrReplace(file: string): OpenedDatabase {
  // SQLite would open it all the same, and fail only once there is a result to lose.
  if (existsSync(file)) accessSync(file, constants.W_OK)
  const opened = hasMarkedDamage(file) ? null : connectUnlessDamaged(file)
  if (opened) return opened
  const keptAs = setAside(file)
  const { db, notices } = connect(file)
  return {
    db,
    notices: [`The database was damaged. Fedlens renamed it to ${keptAs} and created a new one.`, ...notices],
  }
}

function connectUnlessDamaged(file: string): OpenedDatabase | null {
  try {
    return connect(file)
  } catch (error) {
    if (isCorruption(error)) return null
    throw error
  }
}

/** Processes share a database through a file that needs 32 KB. On a full disk, one process can still open it alone. */
function connect(file: string, locking: 'NORMAL' | 'EXCLUSIVE' = 'NORMAL'): OpenedDatabase {
  createPrivate(file)
  const db = new Sqlite(file, { timeout: BUSY_TIMEOUT_MS })
  try {
    db.pragma(`locking_mode = ${locking}`)
    const format = formatOf(db)
    db.pragma('journal_mode = WAL')
    db.pragma('synchronous = NORMAL')
    db.pragma('foreign_keys = ON')
    db.pragma('secure_delete = ON')
    if (format < MIGRATIONS.length) migrate(db)
    return { db, notices: finishErasure(db) ? [] : [NOT_ERASED] }
  } catch (error) {
    db.close()
    if (locking === 'NORMAL' && codeOf(error).startsWith('SQLITE_IOERR_SHM')) return connect(file, 'EXCLUSIVE')
    throw error
  }
}

/** Whether it was opened on a full disk, so that no other process can use it. */
export const isExclusive = (db: Database) => !db.memory && db.pragma('locking_mode', { simple: true }) === 'exclusive'

/** Lets other processes in again. SQLite gives up the exclusive mode only outside WAL mode. */
export function endExclusiveUse(db: Database): void {
  try {
    for (const pragma of ['journal_mode = DELETE', 'locking_mode = NORMAL', 'journal_mode = WAL', 'user_version'])
      db.pragma(pragma)
  } catch (error) {
    db.pragma('locking_mode = EXCLUSIVE')
    throw error
  }
}

function formatOf(db: Database): number {
  const format = Number(db.pragma('user_version', { simple: true }))
  if (format > MIGRATIONS.length) throw new DatabaseTooNewError(db.name, format)
  return format
}

function migrate(db: Database): void {
  db.function('without_quoted_input', (json: string) =>
    JSON.stringify((JSON.parse(json) as string[]).map(withoutQuotedInput)),
  )
  // The format is read again under the write lock: an older release, which does not use the lock file, may have got here first.
  db.transaction(() => {
    for (const migration of MIGRATIONS.slice(formatOf(db))) db.exec(migration)
    db.pragma(`user_version = ${MIGRATIONS.length}`)
  }).immediate()
}

/** A value for a nullable `_json` column. */
export function toJson(value: unknown): string | null {
  return value === null ? null : JSON.stringify(value)
}

/** Reads a `_json` column. Only a repository writes it, so its shape is trusted and the caller states it. */
export function fromJson(text: string | null): unknown {
  return text === null ? null : JSON.parse(text)
}
