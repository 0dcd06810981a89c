import { copyFileSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { describe, expect, it, onTestFinished } from 'vitest'
import { openDatabase } from '../../../electron/core/store/database.ts'
import { CheckResult } from '../../../shared/check/result.ts'
import { checkJson } from '../../../shared/findings/json.ts'
import { fileIn } from '../../support/database.ts'
import { FIXTURES, openFixture } from '../../support/fixture.ts'
import { scratchDir } from '../../support/scratch.ts'

it('opens the evidence, the blame and the next step of format 8', async () => {
  const ask = openFixture(8)
  expect((await ask('status.get', { server: 'lapsed.example', realm: 'demo' })).check.findings[0]).toMatchObject({
    code: 'tls.expired',
    evidence: expect.arrayContaining([expect.objectContaining({ kind: 'certificate' })]),
    blame: { who: 'admin', server: 'lapsed.example' },
  })
  const { pair } = await ask('status.get', { server: 'backing-off.example', realm: 'demo' })
  expect(pair.findings).toMatchObject([
    {
      code: 'backoff.active',
      next: { command: 'reset', homeserver: 'backing-off.example', servers: ['friend.example'] },
    },
  ])
})

describe('the migration to format 8', () => {
  /** The database of format 3, which has checks, pairs and a watched server, migrated after `change`. */
  function migrated(change) {
    const dataDir = scratchDir()
    copyFileSync(path.join(FIXTURES, 'format-3/fedlens.db'), fileIn(dataDir))
    const old = new Sqlite(fileIn(dataDir))
    change(old)
    old.close()
    const { db, notices } = openDatabase(dataDir)
    onTestFinished(() => db.close())
    expect(notices).toEqual([])
    return db
  }
  const column = (db, sql) => db.prepare(sql).pluck().all()
  const LAPSED = "FROM checks WHERE server = 'lapsed.example'"

  it("takes the time of a homeserver's last wake from the name of its sweep", () => {
    const db = migrated((old) =>
      old.exec(`
        DELETE FROM homeservers;
        INSERT INTO homeservers (realm, url, server_name, version)
        VALUES ('own', 'https://a.test', 'A.test', ''), ('own', 'https://b.test', 'b.test', '');
        INSERT INTO sweeps (name, realm, imported, status, queue_order, started_at, total, counts_json, notices_json)
        SELECT column1, column2, 0, 'finished', 'hints', column3, 0, '{}', '[]' FROM (
          VALUES ('Wake from a.test', 'own', 1), ('Wake from A.test', 'own', 2), ('Wake from b.test', 'demo', 3))`),
    )
    expect(column(db, 'SELECT woke_at FROM homeservers ORDER BY url')).toEqual([2, null])
  })

  /** The check of lapsed.example, migrated with these fields in it and in its first finding. */
  function checkWith(fields, finding) {
    const db = migrated((old) => {
      const report = { ...JSON.parse(column(old, `SELECT report_json ${LAPSED}`)[0]), ...fields }
      Object.assign(report.findings[0], finding)
      const update = old.prepare("UPDATE checks SET report_json = ?, conclusive = ? WHERE server = 'lapsed.example'")
      update.run(JSON.stringify(report), Number(report.conclusive))
    })
    return CheckResult.parse(JSON.parse(column(db, `SELECT report_json ${LAPSED}`)[0]))
  }

  it.each(['', '{"a": 1}', 'two\nlines, \u0000, ü and half a pair: \ud83d'])('keeps the evidence %j', (evidence) => {
    expect(checkJson(checkWith({}, { evidence })).findings[0].evidence).toBe(evidence)
  })

  it.each([
    ['tls.expired', true, 'admin'],
    ['address.private', false, 'unknown'],
    ['local.offline', false, 'unknown'],
    ['send.cannot-fetch-our-keys', true, 'unknown'],
  ])('blames the server for %s only where the check showed that', (code, conclusive, who) => {
    expect(checkWith({ conclusive }, { code }).findings[0].blame.who).toBe(who)
  })

  it("takes back version 0.1.0's claim for a check with warnings too", () => {
    const summary = 'lapsed.example can federate, with 1 warning: the clock is off.'
    expect(checkWith({ summary, capabilities: undefined }).summary).toBe(
      'Other servers could reach lapsed.example, with 1 warning: the clock is off.',
    )
  })

  it('gives a watched server the fields that its record lacked', () => {
    const [record] = column(
      migrated(() => undefined),
      "SELECT record_json FROM watched WHERE server = 'keys.example'",
    )
    expect(JSON.parse(record)).toMatchObject({ server: 'keys.example', spans: [], responseMs: null })
  })

  it.each(['{"findings": [', '7', '{"findings":"none"}'])(
    'leaves the damaged row %s, and migrates the rest',
    (json) => {
      const db = migrated((old) => {
        old.prepare("INSERT INTO checks VALUES (NULL, 'own', 'bad.test', 0, 'ok', 1, ?)").run(json)
        old.prepare("INSERT INTO pairs VALUES (NULL, 'own', 'bad.test', 'b.test', 0, ?)").run(json)
        old.prepare("INSERT INTO watched VALUES ('app', 'bad.test', ?)").run(json)
      })
      expect(column(db, "SELECT report_json FROM checks WHERE server = 'bad.test'")).toEqual([json])
      expect(column(db, "SELECT report_json FROM pairs WHERE first = 'bad.test'")).toEqual([json])
      expect(column(db, `SELECT report_json ->> '$.findings[0].blame.who' ${LAPSED}`)).toEqual(['admin'])
    },
  )

  it('migrates every row of a large history', () => {
    const db = migrated((old) =>
      old.exec(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
        INSERT INTO pairs SELECT NULL, realm, first, second, i, report_json FROM n, pairs`),
    )
    const blamed = "SELECT count(*) FROM pairs WHERE report_json ->> '$.findings[0].blame.server' = 'lapsed.example'"
    expect(column(db, blamed)).toEqual([4002])
  })
})
