import { execFileSync } from 'node:child_process'
import { copyFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { root, runCli } from '../../support/cli.ts'
import { FORMAT_1_RECORDING } from '../../support/recordings.ts'
import { scratchDir } from '../../support/scratch.ts'
import { logOf, refusedJoin } from '../../support/synapse-lines.ts'

const LOG = logOf(refusedJoin(403, 'Server is banned from room'))
const lastLine = ({ stderr }) => stderr.trimEnd().split('\n').at(-1)

/** Runs a line in a shell, from another folder and with another default data folder. */
function paste(line) {
  const cwd = scratchDir()
  const env = {
    ...process.env,
    NODE: process.execPath,
    FEDLENS: path.join(root, 'bin/fedlens.cjs'),
    FEDLENS_DATA_DIR: cwd,
  }
  return execFileSync('sh', ['-c', `fedlens() { "$NODE" "$FEDLENS" "$@"; }\n${line}`], { cwd, env, encoding: 'utf8' })
}

describe.skipIf(process.platform === 'win32')('a sweep of a file that is for another command', () => {
  it('prints the command that imports a recording into the same data folder', async () => {
    const [file, dataDir] = [path.join(scratchDir(), "it's a sweep.json"), scratchDir()]
    copyFileSync(FORMAT_1_RECORDING, file)
    const result = await runCli(['sweep', file, '--data-dir', dataDir])
    expect(result.code).toBe(2)
    paste(lastLine(result))
    expect((await runCli(['sweeps', 'show', '1', '--data-dir', dataDir])).code).toBe(0)
  })

  it('prints the command that diagnoses a log with no failing destination', async () => {
    const file = path.join(scratchDir(), "it's a.log")
    writeFileSync(file, LOG)
    const result = await runCli(['sweep', file])
    expect(result.code).toBe(2)
    expect(paste(lastLine(result))).toContain('room.acl-denies')
  })

  it('has a placeholder for standard input, which cannot be read again', async () => {
    expect(lastLine(await runCli(['sweep', '-'], { input: LOG }))).toMatch(/^fedlens log FILE\b/)
  })
})
