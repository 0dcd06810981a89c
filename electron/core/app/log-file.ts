import { appendFileSync, renameSync, statSync } from 'node:fs'
import path from 'node:path'
import { redact } from '../../../shared/basics/redact.ts'
import { printable } from '../../../shared/basics/text.ts'

const MAX_BYTES = 1024 * 1024

export function logFileIn(dataDir: string): string {
  return path.join(dataDir, 'fedlens.log')
}

/** A log of starts and unexpected errors. A full file becomes fedlens.log.1, replacing the one before. */
export function fileLog(dataDir: string): (message: string) => void {
  const file = logFileIn(dataDir)
  return (message) => {
    const entry = `${new Date().toISOString()} ${redact(message).split('\n').map(printable).join('\n  ')}\n`
    try {
      if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) > MAX_BYTES) renameSync(file, `${file}.1`)
      appendFileSync(file, entry, { mode: 0o600 })
    } catch {
      // A full or read-only disk may be the very thing that is being logged.
      process.stderr.write(entry)
    }
  }
}
