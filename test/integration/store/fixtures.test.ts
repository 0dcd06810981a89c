import { createHash } from 'node:crypto'
import { existsSync, globSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { expect, it } from 'vitest'
import { MIGRATIONS } from '../../../electron/core/store/migrations/index.ts'
import { FORMAT_VERSION } from '../../../electron/features/recordings/format.ts'
import { runCli } from '../../support/cli.ts'
import { FIXTURES } from '../../support/fixture.ts'
import { scratchDir } from '../../support/scratch.ts'

const filesLike = (pattern) => globSync(pattern, { cwd: FIXTURES }).map((file) => file.replaceAll(path.sep, '/'))
const read = (file) => readFileSync(path.join(FIXTURES, file))
const sha256 = (content) => createHash('sha256').update(content).digest('hex')
const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1)

const RECORDINGS = filesLike('format-*/recording.fedlens.json')

it('has a database of each format', () => {
  const wanted = upTo(MIGRATIONS.length).map((format) => `format-${format}/fedlens.db`)
  expect(
    wanted.filter((file) => !existsSync(path.join(FIXTURES, file))),
    'missing from test/fixtures',
  ).toEqual([])
})

it('has a recording of each version', () => {
  const versions = new Set(RECORDINGS.map((file) => JSON.parse(read(file)).version))
  expect(
    upTo(FORMAT_VERSION).filter((version) => !versions.has(version)),
    'versions with no fixture',
  ).toEqual([])
})

it.each(RECORDINGS)('exports every field of %s after importing it', async (file) => {
  const dataDir = scratchDir()
  expect(await runCli(['sweeps', 'import', path.join(FIXTURES, file)], { dataDir })).toMatchObject({ code: 0 })
  const { stdout } = await runCli(['sweeps', 'export', '1', '--output', '-'], { dataDir })
  // Lists are compared in length and in order. Only fields may be added.
  expect(JSON.parse(stdout)).toMatchObject({
    ...JSON.parse(read(file)),
    version: FORMAT_VERSION,
    generator: expect.stringMatching(/^Fedlens /),
  })
})

it('leaves each released migration and fixture as it was', () => {
  const today = Object.fromEntries([
    ...MIGRATIONS.map((sql, index) => [`migration ${index + 1}`, sha256(sql)]),
    ...filesLike('{format,release}-*/*.{db,json}').map((file) => [file, sha256(read(file))]),
  ])
  const advice = 'Add a new one to test/fixtures/frozen.json, as it is shown here. Never change or remove an old one'
  expect(today, advice).toEqual(JSON.parse(read('frozen.json')))
})
