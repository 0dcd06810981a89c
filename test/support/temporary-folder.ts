import { chmodSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'

/** One temporary folder for a whole Vitest run, whose workers are ended without a chance to clean up. */
export default function setUp() {
  const folder = mkdtempSync(path.join(tmpdir(), 'fedlens-run-'))
  // The proxies' workers run as another user.
  chmodSync(folder, 0o755)
  Object.assign(process.env, { TMPDIR: folder, TEMP: folder })
  return () => rmSync(folder, { recursive: true, force: true })
}
