import { copyFileSync, cpSync, readdirSync, readFileSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { describe, expect, it } from 'vitest'
import { settingsStore } from '../../../electron/core/store/settings.ts'
import { storeRecording } from '../../../electron/features/recordings/import.ts'
import { deleteSweep, getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { fileIn } from '../../support/database.ts'
import { FIXTURES } from '../../support/fixture.ts'
import { FORMAT_1_RECORDING, largeRoom, recordingOf } from '../../support/recordings.ts'
import { scratchDir } from '../../support/scratch.ts'

const KEY = 'Qm9vdGhpc0lzTm90QVJlYWxTaWduaW5nS2V5MDEyMzQ'
const NOT_UTF8 = 'the file is not UTF-8, and its encoding is uncertain. Save it as UTF-8.'
const GUESSED = 'in the windows-1252 encoding. If that is wrong, save the file as UTF-8.'

/** Each notice of the first release that quoted its input, and what is to be left of it. */
const NOTICES = [
  [
    `Line 1: skipped "ed25519 a_abcd ${KEY}", which is not a server name.`,
    'Line 1: skipped an entry that is not a server name.',
  ],
  [
    `Line 2: skipped "a", which is not a server name. \\"${KEY}"", which is not a server name.`,
    'Line 2: skipped an entry that is not a server name.',
  ],
  [`Line 3: skipped "ö ${KEY}\ud83d…": ${NOT_UTF8}`, `Line 3: skipped an entry: ${NOT_UTF8}`],
  [`Line 4: read "https://bücher.example/?k=${KEY}" ${GUESSED}`, `Line 4: read an entry ${GUESSED}`],
  [
    `Line 5: dropped the hint for a.test:8448: "${KEY}" is not a number of milliseconds.`,
    'Line 5: dropped the hint for a.test:8448: it is not a number of milliseconds.',
  ],
  [
    `Line 6: dropped the hint for [::1]: "x: "${KEY}" is not a number.`,
    'Line 6: dropped the hint for [::1]: it is not a number.',
  ],
  [
    `Line 7: dropped the hint for "ed25519 ${KEY}": that is not a server name.`,
    'Line 7: dropped the hint for an entry: that is not a server name.',
  ],
  [
    `Line 1008: dropped the hint for "https://a.test/${KEY}": the row has more cells than the header.`,
    'Line 1008: dropped the hint: the row has more cells than the header.',
  ],
  ...[
    `Line 9: read "bücher.example" ${GUESSED}`,
    'Line 10: dropped the hint for a.test: it is not of the form {"retry_after": milliseconds}.',
    'Line 11: dropped the hint for a.test: -5 is negative.',
    'And 1,204 more notices.',
    'Skipped text outside the JSON on 3 lines, from line 1.',
  ].map((notice) => [notice, notice]),
]
const [OLD, CLEANED] = [0, 1].map((side) => NOTICES.map((pair) => pair[side]))

const filesWith = (text, dataDir) =>
  readdirSync(dataDir).filter((name) => readFileSync(path.join(dataDir, name)).includes(text))

/** What a killed release leaves: a sweep with the notices, and a deleted one in free pages and in the log. */
function oldFolder(format, change = '') {
  const [running, dataDir] = [scratchDir(), scratchDir()]
  copyFileSync(path.join(FIXTURES, `format-${format}/fedlens.db`), fileIn(running))
  const db = new Sqlite(fileIn(running))
  db.pragma('journal_mode = WAL')
  const insert = db.prepare(`
    INSERT INTO sweeps (id, name, realm, imported, status, queue_order, started_at, total, counts_json, notices_json)
    VALUES (?, 'signing.key', 'own', 0, 'finished', 'hints', 0, 0, '{}', ?)`)
  insert.run(50, JSON.stringify(OLD))
  insert.run(51, JSON.stringify(Array(20).fill(OLD).flat()))
  db.exec(change)
  db.pragma('wal_checkpoint(TRUNCATE)')
  db.exec('UPDATE sweeps SET heartbeat_at = 1 WHERE id >= 50; DELETE FROM sweeps WHERE id = 51')
  cpSync(running, dataDir, { recursive: true })
  db.close()
  expect(filesWith(KEY, dataDir)).toEqual(['fedlens.db', 'fedlens.db-wal'])
  return dataDir
}

describe('input that the first release quoted in its notices', () => {
  it.each([1, 2, 3, 4, 5, 6])('is in no file once a database of format %i is open', (format) => {
    const dataDir = oldFolder(format)
    const context = testContext({ dataDir })
    expect(getSweepResult(context, 50).notices).toEqual(CLEANED)
    expect([context.notices, filesWith(KEY, dataDir)]).toEqual([[], []])
  })

  it('is erased where every such sweep was already deleted', () => {
    const dataDir = oldFolder(1, 'DELETE FROM sweeps WHERE id = 50')
    testContext({ dataDir })
    expect(filesWith(KEY, dataDir)).toEqual([])
  })

  it.skipIf(process.platform === 'win32')('is erased at the next start, if the disk had no room for that', async () => {
    const dataDir = oldFolder(6, `INSERT INTO settings VALUES ('caFile', json_quote(hex(zeroblob(1000000))))`)
    // Room for the migration, but not for a copy of the database.
    const wrapper = ['bash', '-c', 'ulimit -f 1000 && exec "$@"', 'bash']
    const full = await runCli(['sweeps', 'show', '50', '--json'], { dataDir, wrapper })
    expect(full).toMatchObject({ code: 0, json: { notices: CLEANED }, stderr: expect.stringContaining('not yet') })

    expect(testContext({ dataDir }).notices).toEqual([])
    expect(filesWith(KEY, dataDir)).toEqual([])
  })

  it('is erased at the next start, if another program was still reading it', () => {
    const dataDir = oldFolder(6)
    const reader = new Sqlite(fileIn(dataDir))
    reader.exec('BEGIN').prepare('SELECT * FROM sweeps').get()
    expect(testContext({ dataDir }).notices).toEqual([expect.stringContaining('not yet')])
    reader.exec('COMMIT')

    expect(testContext({ dataDir }).notices).toEqual([])
    expect(filesWith(KEY, dataDir)).toEqual([])
    reader.close()
  })

  it('is left out of a recording as it is imported', async () => {
    const [dataDir, recording] = [scratchDir(), JSON.parse(readFileSync(FORMAT_1_RECORDING, 'utf8'))]
    const input = JSON.stringify({ ...recording, notices: OLD })
    const imported = await runCli(['sweeps', 'import', '-'], { dataDir, input })
    expect(imported.stderr.trimEnd().split('\n')).toEqual(CLEANED)
    expect(getSweepResult(testContext({ dataDir }), 1).notices).toEqual(CLEANED)
    expect(filesWith(KEY, dataDir)).toEqual([])
  })
})

describe('while Fedlens still runs, no file contains', () => {
  it('a sweep that was deleted', async () => {
    const context = testContext()
    const { id } = storeRecording(context, { ...recordingOf(largeRoom(300)), notices: Array(200).fill(KEY) })
    context.db.pragma('wal_checkpoint(PASSIVE)')
    await deleteSweep(context, id)
    expect(filesWith(KEY, context.dataDir)).toEqual([])
  })

  it('a setting that was replaced', () => {
    const context = testContext()
    context.use(settingsStore).write({ proxy: `http://user:${KEY}@${'long.'.repeat(20)}test` })
    context.db.pragma('wal_checkpoint(PASSIVE)')
    context.use(settingsStore).write({ proxy: null })
    expect(filesWith(KEY, context.dataDir)).toEqual([])
  })
})
