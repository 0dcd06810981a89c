import { cpSync } from 'node:fs'
import { openDatabase } from '../../electron/core/store/database.ts'
import { scratchDir } from './scratch.ts'

let original

/** A data folder with an empty database. It is a copy, since running the migrations takes longer than most checks. */
export function emptyDataDir() {
  if (!original) {
    original = scratchDir()
    openDatabase(original).db.close()
  }
  const folder = scratchDir()
  cpSync(original, folder, { recursive: true })
  return folder
}
