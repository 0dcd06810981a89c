import Sqlite from 'better-sqlite3'
import { expect, it, onTestFinished } from 'vitest'
import { MIGRATIONS } from '../../../electron/core/store/migrations/index.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { fileIn } from '../../support/database.ts'
import { openFixture } from '../../support/fixture.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startWatch } from '../../support/watching.ts'

it("opens a channel's waiting alert, the watch's schedule and a homeserver's metrics, from format 11", async () => {
  // The clock stands still, so that no new check adds an alert.
  const ask = openFixture(11, { clock: new VirtualClock(Date.parse('2027-01-02T08:55Z')) })
  expect((await ask('watch.status')).servers).toMatchObject([{ server: 'away.test', state: 'initial', failures: 1 }])
  expect((await ask('homeservers.lag', { id: 2 })).urls).toEqual([expect.stringMatching(/\/_synapse\/metrics$/)])
  // The second is new: the homeserver's token was not kept.
  expect((await ask('alerts.list')).channels).toMatchObject([{ isLocked: true, waiting: 2 }])
})

it("takes over a released watch's outage, without the week that a hint had added", async () => {
  const [dataDir, at, lab] = [scratchDir(), Date.now(), await startLab([{ name: 'a.test' }])]
  onTestFinished(() => lab.close())
  const old = new Sqlite(fileIn(dataDir)).exec(`${MIGRATIONS.slice(0, 6).join('')} PRAGMA user_version = 6`)
  const record = {
    ...{ server: 'a.test', addedAt: at, checkedAt: at, announced: 'secondary', announcedImpairment: 'keys.expired' },
    ...{ localTrouble: null, validity: null, warnedOfExpiry: null, deep: null, fingerprints: [], hasChanged: false },
  }
  const wait = { intervalMs: 7 * DAY_MS, nextAttemptAt: at + 7 * DAY_MS, source: 'hint', statedUntil: null }
  old.prepare("INSERT INTO watched VALUES ('app', 'a.test', ?)").run(JSON.stringify(record))
  old
    .prepare("INSERT INTO schedules VALUES ('own', 'a.test', ?)")
    .run(JSON.stringify({ ...wait, failures: 4, failingSince: at, manualRetryUsed: false }))
  old.exec(`INSERT INTO attempts (realm, server, made_by, started_at, finished_at, outcome, cause, detail, steps_json)
    VALUES ('own', 'a.test', 'watch', ${at}, ${at}, 'unreachable', 'tls.expired', 'Expired.', '[]')`)
  old.close()

  const watch = startWatch(lab, { dataDir, at })
  expect(watch.servers()).toMatchObject([{ state: 'secondary', failure: { cause: 'tls.expired', mayBeLocal: false } }])
  expect(await watch.nextCheck()).toBe(2 * HOUR_MS)
  expect(watch.alerts).toMatchObject([{ event: 'recovered' }, { event: 'repaired', cause: 'keys.expired' }])
})
