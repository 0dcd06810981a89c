import { mkdirSync, renameSync, writeFileSync } from 'node:fs'
import path from 'node:path'

/** Writes a file that only its owner can read. It may hold the only copy of a secret, so it is replaced whole or not at all. */
export function writePrivateFile(file: string, data: string | Buffer): void {
  const draft = `${file}.${process.pid}.new`
  mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 })
  writeFileSync(draft, data, { mode: 0o600, flush: true })
  renameSync(draft, file)
}
