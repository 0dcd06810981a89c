import { copyFileSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { expect, it } from 'vitest'
import { getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { testContext } from '../../support/context.ts'
import { fileIn } from '../../support/database.ts'
import { FIXTURES, openFixture } from '../../support/fixture.ts'
import { scratchDir } from '../../support/scratch.ts'

it("opens a deferred server's last cause from format 9", async () => {
  const { destinations } = await openFixture(9)('sweeps.get', { id: 2 })
  expect(destinations.map(({ lastCause }) => lastCause)).toEqual([null, 'tls.expired'])
})

it("takes an earlier format's last causes from the history, as it was when each sweep began", () => {
  const dataDir = scratchDir()
  copyFileSync(path.join(FIXTURES, 'format-8/fedlens.db'), fileIn(dataDir))
  const old = new Sqlite(fileIn(dataDir))
  old.exec(`
    INSERT INTO sweeps (id, name, realm, imported, status, queue_order, started_at, total, counts_json, notices_json)
    SELECT column1, '', 'own', column2, 'finished', 'hints', 10, 1, '{}', '[]' FROM (VALUES (1, 0), (2, 1));
    INSERT INTO sweep_destinations SELECT id, 0, 0, 'a.test', 0, 1, NULL FROM sweeps;
    INSERT INTO attempts (realm, server, made_by, started_at, finished_at, outcome, cause, detail, steps_json)
    SELECT column1, 'a.test', 'watch', column2, column2, column3, column4, '', '[]' FROM (VALUES
      ('own', 1, 'unreachable', 'dns.not-found'), ('own', 2, 'unreachable', 'tls.expired'),
      ('own', 3, 'not-tried', 'local.offline'), ('demo', 4, 'unreachable', 'connect.timeout'),
      ('own', 11, 'unreachable', 'connect.refused'))`)
  old.close()
  const context = testContext({ dataDir })
  expect([1, 2].map((id) => getSweepResult(context, id).destinations[0].lastCause)).toEqual(['tls.expired', null])
})
