import type Sqlite from 'better-sqlite3'
import { isCorruption, isSqliteError } from './database-file.ts'

/** A long read in another program is not worth a frozen window. */
const READER_TIMEOUT_MS = 1000

/**
 * `secure_delete` overwrites what is deleted, but the old pages stay in the database and its log until a checkpoint.
 * Returns false if that has to wait, for a reader or for room on the disk. The last connection to close does it too.
 */
export function eraseOldPages(db: Sqlite.Database): boolean {
  if (!db.open || db.inTransaction) return false
  const usualMs = Number(db.pragma('busy_timeout', { simple: true }))
  db.pragma(`busy_timeout = ${READER_TIMEOUT_MS}`)
  try {
    return db.pragma('wal_checkpoint(TRUNCATE)', { simple: true }) === 0
  } catch (error) {
    if (isSqliteError(error)) return false
    throw error
  } finally {
    db.pragma(`busy_timeout = ${usualMs}`)
  }
}

/**
 * Erases what was deleted before format 7, which may lie in free pages or in the unused part of any page.
 * Returns false if it is left for the next start.
 */
export function finishErasure(db: Sqlite.Database): boolean {
  if (!db.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'erasure_pending'").get()) return true
  try {
    db.exec('VACUUM')
    if (!eraseOldPages(db)) return false
    db.exec('DROP TABLE erasure_pending')
    return true
  } catch (error) {
    if (isCorruption(error) || !isSqliteError(error)) throw error
    // This also gives back the room that the unfinished copy took in the log.
    eraseOldPages(db)
    return false
  }
}
