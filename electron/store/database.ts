import Sqlite from 'better-sqlite3'
import { accessSync, constants, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { FedlensError } from '../../shared/basics/errors.ts'
import { MIGRATIONS } from './migrations/index.ts'
import { isCorruption, storageError } from './storage-error.ts'

export type Database = Sqlite.Database

const BUSY_TIMEOUT_MS = 15_000

export class DatabaseTooNewError extends FedlensError {
  override readonly name = 'DatabaseTooNewError'

  constructor(file: string, format: number) {
    super(
      'storage',
      `The database ${file} is from a newer Fedlens (format ${format}; this one reads up to ${MIGRATIONS.length}). ` +
        'It was left untouched: upgrade Fedlens, or choose another folder with --data-dir.',
    )
  }
}

/** Opens, creates or upgrades the database in a folder. A damaged one is set aside, with a notice. */
export function openDatabase(dataDir: string): { db: Database; notices: string[] } {
  const file = path.join(dataDir, 'fedlens.db')
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 })
    // SQLite would open it all the same, and fail only once there is a result to lose.
    if (existsSync(file)) accessSync(file, constants.W_OK)
    const db = existsSync(damageMark(file)) ? null : connectUnlessDamaged(file)
    if (db) return { db, notices: [] }
    const keptAs = setAside(file)
    return {
      db: connect(file),
      notices: [`The database was damaged. It is kept as ${keptAs}, and a new one was begun.`],
    }
  } catch (error) {
    throw storageError(error, file)
  }
}

/** Damage deep in the file shows only when a query meets it. The next start then sets the file aside. */
export function markDamaged(db: Database): void {
  writeFileSync(damageMark(db.name), '')
}

function damageMark(file: string): string {
  return `${file}.is-damaged`
}

function connectUnlessDamaged(file: string): Database | null {
  try {
    return connect(file)
  } catch (error) {
    if (isCorruption(error)) return null
    throw error
  }
}

function connect(file: string): Database {
  const db = new Sqlite(file, { timeout: BUSY_TIMEOUT_MS })
  try {
    const format = formatOf(db)
    db.pragma('journal_mode = WAL')
    db.pragma('synchronous = NORMAL')
    db.pragma('foreign_keys = ON')
    if (format < MIGRATIONS.length) migrate(db)
    return db
  } catch (error) {
    db.close()
    throw error
  }
}

function formatOf(db: Database): number {
  const format = Number(db.pragma('user_version', { simple: true }))
  if (format > MIGRATIONS.length) throw new DatabaseTooNewError(db.name, format)
  return format
}

function migrate(db: Database): void {
  // The format is read again under the write lock: another process may have got here first.
  db.transaction(() => {
    for (const migration of MIGRATIONS.slice(formatOf(db))) db.exec(migration)
    db.pragma(`user_version = ${MIGRATIONS.length}`)
  }).immediate()
}

function setAside(file: string): string {
  const keptAs = `${file}.damaged-${new Date().toISOString().replace(/[:.]/g, '-')}`
  for (const suffix of ['-wal', '-shm', '']) {
    if (existsSync(file + suffix)) renameSync(file + suffix, keptAs + suffix)
  }
  rmSync(damageMark(file), { force: true })
  return keptAs
}
