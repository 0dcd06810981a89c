import { existsSync, renameSync, rmSync } from 'node:fs'
import Sqlite from 'better-sqlite3'
import { createPrivate } from './permissions.ts'
import { isCorruption } from './storage-error.ts'

const markOf = (file: string) => `${file}.is-damaged`

/** Damage deep in the file shows only when a query meets it. The next start then examines the file. */
export function markDamaged(db: Sqlite.Database): void {
  createPrivate(markOf(db.name))
}

/** A mark alone proves nothing: a program that still has the old file open marks the one that has replaced it. */
export function hasMarkedDamage(file: string): boolean {
  if (!existsSync(markOf(file))) return false
  if (existsSync(file) && !isIntact(file)) return true
  rmSync(markOf(file))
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
  rmSync(markOf(file), { force: true })
  return keptAs
}
