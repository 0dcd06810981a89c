import Sqlite from 'better-sqlite3'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { MIGRATIONS } from '../../../electron/core/store/migrations/index.ts'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { json } from '../../../electron/features/demo/lab/server.ts'
import { startSweep } from '../../../electron/features/sweep/start.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { statusReader } from '../../../electron/features/status/status.ts'
import { summariseWatch } from '../../../shared/watch/summary.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { fileIn } from '../../support/database.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startWatch } from '../../support/watching.ts'

const name = 'a.test'
const INTERVAL_MS = 5 * MINUTE_MS
const running = (version) => ({ software: { name: 'Synapse', version } })

let lab
beforeAll(async () => {
  lab = await startLab()
})
afterAll(() => lab.close())

async function watching(behaviour = {}) {
  const watch = startWatch(lab)
  await watch.add({ name, ...behaviour })
  return watch
}

/** Changes the server, and runs to the end of its next check. */
function checkWith(watch, behaviour = {}) {
  lab.set({ name, ...behaviour })
  return watch.nextCheck()
}

function depthsOf({ context }) {
  const history = context.use(attemptStore).history('own', name)
  return history.filter(({ by }) => by === 'watch').map(({ assessment }) => (assessment ? 'deep' : 'quick'))
}

const alertsOf = ({ alerts }) => alerts.map(({ event, cause }) => [event, cause].filter(Boolean).join(' '))

describe('the depth of each check', () => {
  it('is deep at the start and hourly, and quick in between', async () => {
    const watch = await watching()
    for (let n = 0; n < 13; n++) expect(await watch.nextCheck()).toBe(INTERVAL_MS)
    expect(depthsOf(watch)).toEqual(['deep', ...new Array(11).fill('quick'), 'deep', 'quick'])
  })

  it('is deep at once when the software changes, but not each time that a balancer alternates', async () => {
    const watch = await watching(running('1'))
    await checkWith(watch, running('2'))
    expect(await watch.nextCheck()).toBeLessThan(1000)
    for (const version of ['1', '2', '1']) expect(await checkWith(watch, running(version))).toBe(INTERVAL_MS)
    expect(depthsOf(watch)).toEqual(['deep', 'quick', 'deep', 'quick', 'quick', 'quick'])
  })

  it('is deep again when a set-up that failed comes back', async () => {
    const broken = { ...running('2'), fault: 'proxy.rewrites-path' }
    const watch = await watching(running('1'))
    for (const behaviour of [broken, broken, running('1'), broken, broken]) await checkWith(watch, behaviour)
    expect(watch.events()).toEqual(['impaired', 'repaired', 'impaired'])
  })

  it('is deep at once after a restart, which repeats no alert', async () => {
    const first = await watching({ fault: 'keys.expired' })
    await first.context.close()
    const second = startWatch(lab, { dataDir: first.context.dataDir, at: first.clock.now() + MINUTE_MS })
    expect(second.servers()).toMatchObject([{ state: 'impaired' }])
    expect(await second.nextCheck()).toBe(0)
    expect([depthsOf(second), second.events()]).toEqual([['deep', 'deep'], []])
  })

  it('stays deep while a server is down for a fault that a quick check may not see', async () => {
    const watch = await watching({ fault: 'proxy.strips-authorization' })
    await watch.nextCheck()
    await watch.nextCheck()
    expect(depthsOf(watch)).toEqual(['deep', 'deep', 'deep'])
    expect(alertsOf(watch)).toEqual(['down proxy.strips-authorization'])
  })

  const OTHERS = {
    check: (context) => checkServer(context, name),
    'deep sweep': async (context) =>
      (await startSweep(context, { name: 'room', deep: true, targets: [{ server: name, hintMs: 0 }] })).finished,
  }

  it.each(Object.keys(OTHERS))('is deep at once when a %s disagrees, and is not "up" meanwhile', async (other) => {
    const watch = startWatch(lab, { at: Date.now() - MINUTE_MS })
    await watch.add({ name })
    const elsewhere = testContext({ dataDir: watch.context.dataDir, flags: watch.context.flags })
    async function examineElsewhere(behaviour) {
      lab.set({ name, ...behaviour })
      await OTHERS[other](elsewhere)
      watch.sleep(Date.now() - watch.clock.now())
    }

    await examineElsewhere({ fault: 'keys.expired' })
    expect(watch.servers()).toMatchObject([{ state: 'pending' }])
    expect(await watch.nextCheck()).toBeLessThanOrEqual(2000)
    expect(watch.servers()).toMatchObject([{ state: 'impaired' }])
    expect(await watch.nextCheck()).toBe(INTERVAL_MS)
  })

  it('is deep at once when a check finds an impaired server repaired, and not when it agrees', async () => {
    const watch = await watching({ fault: 'keys.expired' })
    const { nextAttemptAt } = watch.servers()[0]
    watch.sleep(1000)
    await checkServer(watch.context, name)
    expect(watch.servers()).toMatchObject([{ state: 'impaired', nextAttemptAt }])

    lab.set({ name })
    await checkServer(watch.context, name)
    expect(await watch.nextCheck()).toBeLessThanOrEqual(2000)
    expect(watch.events()).toEqual(['impaired', 'repaired'])
  })
})

describe('an impaired server', () => {
  it('gets one alert and no backoff, even if its cause changes, and one when it is repaired', async () => {
    const watch = await watching({ fault: 'proxy.rewrites-path' })
    for (const fault of ['proxy.rewrites-path', 'keys.expired', 'keys.expired'])
      expect(await checkWith(watch, { fault })).toBe(INTERVAL_MS)
    expect(watch.servers()).toMatchObject([
      { state: 'impaired', impairment: { cause: 'keys.expired' }, failure: null, failures: 0, retry: null },
    ])
    expect(watch.context.use(scheduleStore).get('own', name)).toBeNull()
    expect(summariseWatch(watch.api['watch.status'](), statusReader(watch.context, []).monitored())).toEqual({
      overall: 'warning',
      headline: 'a.test is accepting messages, but impaired.',
    })

    await checkWith(watch)
    await checkWith(watch)
    expect(watch.servers()).toMatchObject([{ state: 'up', impairment: null }])
    expect(alertsOf(watch)).toEqual(['impaired proxy.rewrites-path', 'repaired proxy.rewrites-path'])
  })

  it.each([
    [['keys.expired', 'connect.refused', 'keys.expired'], 'impaired down recovered'],
    [['keys.expired', 'connect.refused', undefined], 'impaired down recovered repaired'],
    [['connect.refused', 'keys.expired', undefined], 'down recovered impaired repaired'],
  ])('that goes through %j gives the alerts: %s', async ([first, ...faults], events) => {
    const watch = await watching({ fault: first })
    for (const fault of faults) await checkWith(watch, { fault })
    expect(watch.events().join(' ')).toBe(events)
  })

  it('is neither repaired nor announced again by a problem on this computer', async () => {
    const watch = await watching({ fault: 'keys.expired' })
    watch.context.flags.dns = NO_RESOLVER
    await watch.nextCheck()
    expect(watch.servers()).toMatchObject([{ state: 'impaired', localTrouble: { cause: 'local.offline' } }])
    watch.context.flags.dns = lab.settings.dns
    await watch.nextCheck()
    expect(watch.events()).toEqual(['impaired', 'offline', 'online'])
  })

  it("has none of the server's words in its alert's message", async () => {
    const advert = json(404, { errcode: 'M_UNRECOGNIZED', error: 'visit-me.test' })
    const watch = await watching({ intercept: ({ path }) => (path.includes('/make_join/') ? advert : undefined) })
    expect(watch.alerts).toMatchObject([
      {
        message: `a.test is impaired: it accepts messages, but fails a deep check. ${titleOfCode('http.route-missing')}.`,
      },
    ])
  })
})

it('shows a warning through the quick checks, with no alert', async () => {
  const watch = await watching({ fault: 'proxy.body-limit' })
  await watch.nextCheck()
  expect(watch.servers()).toMatchObject([{ state: 'up', warning: { cause: 'proxy.body-limit' }, impairment: null }])
  expect([depthsOf(watch), watch.events()]).toEqual([['deep', 'quick'], []])
})

it('takes over a server that the first release recorded as up', async () => {
  const [dataDir, at] = [scratchDir(), Date.now()]
  const released = { addedAt: at, checkedAt: at, announced: 'up', localTrouble: null, validity: null }
  const record = JSON.stringify({ server: name, ...released, warnedOfExpiry: null })
  const old = new Sqlite(fileIn(dataDir)).exec(`${MIGRATIONS[0]} PRAGMA user_version = 1`)
  old.prepare("INSERT INTO watched VALUES ('app', ?, ?)").run(name, record)
  old.close()
  const watch = startWatch(lab, { dataDir, at })
  expect(watch.servers()).toMatchObject([{ state: 'up', impairment: null, warning: null }])
  await checkWith(watch)
  expect([depthsOf(watch), watch.events()]).toEqual([['deep'], []])
})
