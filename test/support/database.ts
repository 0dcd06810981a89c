import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { openDatabase } from '../../electron/core/store/database.ts'
import { scratchDir } from './scratch.ts'

const PAGE_BYTES = 4096

export const fileIn = (dataDir) => path.join(dataDir, 'fedlens.db')

/** The names of the damaged databases that were set aside. */
export const setAsideIn = (dataDir) => readdirSync(dataDir).filter((name) => /\.damaged-.*Z$/.test(name))

/** A data folder with an empty database. */
export function storedFolder() {
  const dataDir = scratchDir()
  openDatabase(dataDir).db.close()
  return dataDir
}

/** Overwrites one page, counted from 0. */
export function damagePage(dataDir, page) {
  const file = fileIn(dataDir)
  writeFileSync(file, readFileSync(file).fill('A', page * PAGE_BYTES, (page + 1) * PAGE_BYTES))
}

/** Damage that shows only when a query reads this table. */
export function damageTable(dataDir, table) {
  const db = new Sqlite(fileIn(dataDir))
  const page = db.prepare('SELECT rootpage - 1 FROM sqlite_schema WHERE name = ?').pluck().get(table)
  db.close()
  damagePage(dataDir, page)
}
