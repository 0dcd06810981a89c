import { fork } from 'node:child_process'
import { once } from 'node:events'
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { markDamaged } from '../../../electron/core/store/database-file.ts'
import { openDatabase } from '../../../electron/core/store/database.ts'
import { listSweeps } from '../../../electron/features/sweep/stored.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { damageTable, fileIn, setAsideIn, storedFolder } from '../../support/database.ts'
import { scratchDir } from '../../support/scratch.ts'
import { labOf, listOf, numbered } from '../../support/sweeping.ts'

const settingsIn = (db) => db.prepare('SELECT name FROM settings').pluck().all()

it('lets several processes create and write one database at once', async () => {
  const servers = numbered(40)
  const { lab } = await labOf(...servers)
  const dataDir = scratchDir()
  const runs = await Promise.all(
    [0, 1, 2].map(() => runCli(['sweep', '-', '--timeout', '60', ...lab.flags], { dataDir, input: listOf(servers) })),
  )
  expect(runs).toMatchObject(Array(3).fill({ code: 0, stderr: '' }))
  expect(listSweeps(testContext({ dataDir }))).toMatchObject(
    Array(3).fill({ status: 'finished', counts: { reachable: 40 } }),
  )
})

describe('three processes that start in the same millisecond', () => {
  const NAMES = ['first', 'second', 'third']
  const ROUNDS = 25
  let openers

  beforeAll(async () => {
    openers = NAMES.map(() => fork(path.join(import.meta.dirname, '../../support/opener-process.ts'), { execArgv: [] }))
    await Promise.all(openers.map((opener) => once(opener, 'message')))
  })
  afterAll(() => openers.forEach((opener) => opener.kill()))

  function openTogether(dataDir) {
    const at = Date.now() + 5
    return Promise.all(
      openers.map(async (opener, index) => {
        opener.send({ dataDir, at, name: NAMES[index] })
        const [answer] = await once(opener, 'message')
        return answer
      }),
    )
  }

  function oldFormat(dataDir) {
    copyFileSync(path.join(import.meta.dirname, '../../fixtures/format-1/fedlens.db'), fileIn(dataDir))
  }

  function foundDamaged(dataDir) {
    const { db } = openDatabase(dataDir)
    markDamaged(db)
    db.close()
    damageTable(dataDir, 'sweeps')
  }

  it.each([
    ['no database', () => undefined, 0],
    ['a current database', (dataDir) => openDatabase(dataDir).db.close(), 0],
    ['one of an older format', oldFormat, 0],
    ['a file that is no database', (dataDir) => writeFileSync(fileIn(dataDir), Buffer.alloc(8192, 'A')), 1],
    ['one that a query found damaged', foundDamaged, 1],
  ])('all keep their work in a folder with %s', async (_state, prepare, damaged) => {
    for (let round = 0; round < ROUNDS; round++) {
      const dataDir = scratchDir()
      prepare(dataDir)

      const answers = await openTogether(dataDir)

      expect(answers.filter(({ error }) => error)).toEqual([])
      expect(answers.flatMap(({ notices }) => notices)).toHaveLength(damaged)
      expect(setAsideIn(dataDir)).toHaveLength(damaged)
      const { db } = openDatabase(dataDir)
      expect(settingsIn(db)).toEqual(expect.arrayContaining(NAMES))
      db.close()
    }
  })
})

// Windows does not let a file be moved while it is open.
it.skipIf(process.platform === 'win32')(
  'keeps the new database when an app that still has the damaged one meets the damage again',
  async () => {
    const { lab } = await labOf({ name: 'live.test' })
    const dataDir = storedFolder()
    damageTable(dataDir, 'sweeps')
    const damaged = readFileSync(fileIn(dataDir))
    const app = testContext({ dataDir })
    function meetDamage() {
      try {
        return listSweeps(app)
      } catch (error) {
        return app.explain(error).message
      }
    }
    expect(meetDamage()).toContain('it is damaged')
    const command = await runCli(['sweep', '-', ...lab.flags], { dataDir, input: 'live.test' })
    expect(command.stderr).toContain('created a new one')
    expect(meetDamage()).toContain('it is damaged')
    await app.close()

    const restarted = testContext({ dataDir })

    expect(restarted.notices).toEqual([])
    expect(listSweeps(restarted)).toHaveLength(1)
    expect(setAsideIn(dataDir).map((name) => readFileSync(path.join(dataDir, name)).equals(damaged))).toEqual([true])
  },
)

it('opens a sound database whatever was written into the lock file', () => {
  const dataDir = storedFolder()
  writeFileSync(path.join(dataDir, 'fedlens.lock'), 'left here by a backup tool')

  expect(testContext({ dataDir }).notices).toEqual([])
})
