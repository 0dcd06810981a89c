import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'

const folders = []
const removeAll = () => folders.splice(0).forEach((folder) => rmSync(folder, { recursive: true, force: true }))
process.on('exit', removeAll)

/** An empty folder that is removed when the test process ends. */
export function scratchDir() {
  const folder = mkdtempSync(path.join(tmpdir(), 'fedlens-test-'))
  folders.push(folder)
  return folder
}
