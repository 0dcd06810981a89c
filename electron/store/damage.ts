import Sqlite from 'better-sqlite3'
import { closeSync, existsSync, openSync, readdirSync, readSync, renameSync, rmSync, writeSync } from 'node:fs'
import path from 'node:path'
import { createPrivate, ifPermitted } from './permissions.ts'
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

const PAGE_BYTES = 4096
/** A page that continues a long row starts with the number of the next such page. */
const LINK_BYTES = 4

/** The quotes of `withoutQuotedInput`, in JSON. The end of a page may cut one in two. */
const OPENING = String.raw`(?<=(?:\d: skipped|\d: read|the hint for(?: [^\s"]{1,300}:)?) \\")`
const TEXT = String.raw`(?:[^"\\\0-\x1f]|\\[^\0-\x1f])+`
const CLOSING = String.raw`(?=\\"(?:, which is not|: the file is|: that is not|: the row has| is not a number| in the \S+ encoding))`
const QUOTE = new RegExp(String.raw`(?:${OPENING}|^)${TEXT}${CLOSING}|${OPENING}${TEXT}(?=\\?(?:[\0-\x1f]|$))`, 'g')

/** SQLite cannot rewrite a damaged file, so the input that old notices quoted is overwritten in place. All else stays. */
export function eraseQuotesInSetAside(file: string): void {
  const [folder, prefix] = [path.dirname(file), `${path.basename(file)}.damaged-`]
  ifPermitted(() => {
    for (const name of readdirSync(folder))
      if (name.startsWith(prefix) && name.endsWith('Z')) ifPermitted(() => eraseQuotes(path.join(folder, name)))
  })
}

function eraseQuotes(file: string): void {
  const [handle, page] = [openSync(file, 'r+'), Buffer.alloc(PAGE_BYTES - LINK_BYTES)]
  try {
    for (let at = LINK_BYTES, length; (length = readSync(handle, page, { position: at })) > 0; at += PAGE_BYTES) {
      for (const { 0: quote, index } of page.toString('latin1', 0, length).matchAll(QUOTE))
        writeSync(handle, 'x'.repeat(quote.length), at + index)
    }
  } finally {
    closeSync(handle)
  }
}
