import { afterAll, beforeAll, expect, it } from 'vitest'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { appWatcher } from '../../../electron/features/watch/watcher.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { startWatch } from '../../support/watching.ts'

let lab
beforeAll(async () => {
  lab = await startLab()
})
afterAll(() => lab.close())

it('checks at the normal interval, backs off geometrically, and gives one alert a change', async () => {
  const watch = startWatch(lab)
  // A server that is known to work confirms the failures.
  lab.set({ name: 'working.test' })
  await checkServer(watch.context, 'working.test')
  await watch.add({ name: 'a.test' })
  expect(watch.servers()).toMatchObject([{ state: 'up', retry: null, mayRetryNow: false }])

  lab.set({ name: 'a.test', fault: 'connect.refused' })
  const seen = []
  for (let n = 0; n < 5; n++) seen.push([(await watch.nextCheck()) / MINUTE_MS, watch.servers()[0].state])
  expect(seen).toEqual([
    [5, 'initial'],
    [5, 'initial'],
    [10, 'initial'],
    [20, 'secondary'],
    [40, 'secondary'],
  ])
  await expect(watch.api['watch.retryNow']({ server: 'a.test' })).rejects.toThrow('has failed three retries')

  lab.set({ name: 'a.test' })
  expect(await watch.nextCheck()).toBe(80 * MINUTE_MS)
  expect(await watch.nextCheck()).toBe(5 * MINUTE_MS)
  expect(watch.events()).toEqual(['down', 'secondary', 'recovered'])
  expect(
    watch.context
      .use(attemptStore)
      .history('own', 'a.test')
      .map(({ by }) => by),
  ).toEqual(new Array(8).fill('watch'))
})

it('allows one manual retry, which neither a double click nor adding the server again renews', async () => {
  const watch = startWatch(lab)
  const [server, retry] = [
    { name: 'b.test', fault: 'connect.refused' },
    () => watch.api['watch.retryNow']({ server: 'b.test' }),
  ]
  await watch.add(server)
  expect((await Promise.allSettled([retry(), retry()])).map(({ status }) => status)).toEqual(['fulfilled', 'rejected'])
  const { nextAttemptAt } = watch.servers()[0]

  watch.api['watch.remove']({ server: 'b.test' })
  watch.sleep(MINUTE_MS)
  await watch.add(server)
  expect(watch.servers()).toMatchObject([{ state: 'initial', failures: 2, nextAttemptAt }])
  await expect(retry()).rejects.toMatchObject({ code: 'refused', message: expect.stringContaining('already used') })
})

it("waits out a server's own Retry-After, and allows no retry under it", async () => {
  const watch = startWatch(lab, { random: () => 0 })
  await watch.add({ name: 'c.test', fault: 'http.rate-limited/unavailable', retryAfterMs: 30 * MINUTE_MS })
  expect(watch.servers()).toMatchObject([{ isUnderStatedWait: true, retry: { source: 'retry-after' } }])
  await expect(watch.api['watch.retryNow']({ server: 'c.test' })).rejects.toThrow('asked for this pause')
  expect(await watch.nextCheck()).toBe(30 * MINUTE_MS)
})

it('keeps its schedule across a restart, and repeats no alert', async () => {
  const first = startWatch(lab)
  await first.add({ name: 'd.test', fault: 'connect.refused' })
  await first.context.close()

  const second = startWatch(lab, { dataDir: first.context.dataDir, at: first.clock.now() + MINUTE_MS })
  expect(await second.nextCheck()).toBe(4 * MINUTE_MS)
  expect(second.events()).toEqual([])
  expect(second.api['watch.alerts']()).toMatchObject([{ event: 'down', server: 'd.test', cause: 'connect.refused' }])
})

it('repeats and loses no alert when the stored ones were worded by another release', async () => {
  const first = startWatch(lab)
  await first.add({ name: 'u.test', fault: 'connect.refused' })
  first.context.db.exec(`
    UPDATE watch_alerts SET alert_json = json_set(alert_json, '$.message', 'Old words.', '$.detail', 'Old words.');
    UPDATE attempts SET detail = 'Old words.'`)
  await first.context.close()

  const second = startWatch(lab, { dataDir: first.context.dataDir, at: first.clock.now() + MINUTE_MS })
  await second.nextCheck()
  lab.set({ name: 'u.test' })
  await second.nextCheck()
  expect(second.api['watch.alerts']()).toMatchObject([{ event: 'recovered' }, { event: 'down', message: 'Old words.' }])
})

it('after a day asleep waits for the network, then checks each server once, spaced out', async () => {
  const watch = startWatch(lab)
  await watch.add(...['e', 'f', 'g'].map((letter) => ({ name: `${letter}.test` })))
  await watch.nextCheck()
  await watch.nextCheck()

  watch.sleep(DAY_MS)
  watch.context.use(appWatcher).wake()
  const gaps = []
  for (let n = 0; n < 4; n++) gaps.push(await watch.nextCheck())
  expect(gaps).toEqual([10_000, 250, 250, 5 * MINUTE_MS - 500])
})

it('drops a check that was in flight when the computer slept', async () => {
  const watch = startWatch(lab)
  const asked = new Promise((resolve) => lab.set({ name: 'h.test', intercept: () => (resolve(), 'hang') }))
  watch.api['watch.add']({ servers: ['h.test'] })
  await asked
  watch.context.use(appWatcher).wake()
  lab.set({ name: 'h.test' })

  await watch.nextCheck()
  expect(watch.context.use(attemptStore).history('own', 'h.test')).toMatchObject([{ outcome: 'reachable' }])
  expect(watch.events()).toEqual([])
})

it('gives one alert for being offline, and blames no server', async () => {
  const watch = startWatch(lab)
  watch.context.flags.dns = NO_RESOLVER
  await watch.add({ name: 'i.test' }, { name: 'j.test' })
  for (let n = 0; n < 3; n++) await watch.nextCheck()
  expect(watch.events()).toEqual(['offline'])
  expect(watch.api['watch.status']()).toMatchObject({ isOffline: true, servers: [{ failures: 0 }, { failures: 0 }] })

  watch.context.flags.dns = lab.settings.dns
  expect((await watch.nextCheck()) + (await watch.nextCheck())).toBe(30_000)
  expect(watch.events()).toEqual(['offline', 'online'])
  expect(watch.servers()).toMatchObject([{ state: 'up' }, { state: 'up' }])
})

it('warns once of a certificate that nears expiry', async () => {
  const watch = startWatch(lab)
  await watch.add({ name: 'k.test', fault: 'tls.expiring-soon' })
  await watch.nextCheck()
  expect(watch.events()).toEqual(['certificate'])
})

it('checks again at once when a check elsewhere clears the schedule', async () => {
  const watch = startWatch(lab)
  await watch.add({ name: 'l.test', fault: 'http.rate-limited', retryAfterMs: HOUR_MS })
  lab.set({ name: 'l.test' })
  await checkServer(watch.context, 'l.test', { settings: { ignoreBackoff: true } })
  expect(await watch.nextCheck()).toBeLessThanOrEqual(2000)
  expect(watch.events()).toEqual(['down', 'recovered'])
})

it('takes uptime over the time watched, and splits a change between the checks around it', async () => {
  const watch = startWatch(lab)
  const uptime = () => watch.servers()[0].uptime
  await watch.add({ name: 'n.test' })
  await watch.nextCheck()
  expect(watch.servers()[0].responseMs).not.toBeNull()
  lab.set({ name: 'n.test', fault: 'connect.refused' })
  await watch.nextCheck()
  await watch.nextCheck()
  // Up at 0 and 5 minutes, and down at 10 and 15.
  expect(uptime().watchedMs / MINUTE_MS).toBeCloseTo(15, 1)
  expect(uptime().share).toBeCloseTo(0.5, 2)
  expect(watch.servers()[0].responseMs).toBeNull()

  lab.set({ name: 'n.test' })
  watch.sleep(8 * DAY_MS)
  await watch.nextCheck()
  await watch.nextCheck()
  expect(uptime().share).toBe(1)
  expect(uptime().watchedMs / MINUTE_MS).toBeCloseTo(5, 1)
})

it("counts no sleep, restart or outage of this computer's towards uptime", async () => {
  const first = startWatch(lab)
  await first.add({ name: 'o.test' })
  await first.nextCheck()
  first.sleep(2 * MINUTE_MS)
  await first.nextCheck()
  first.context.flags.dns = NO_RESOLVER
  await first.nextCheck()
  first.context.flags.dns = lab.settings.dns
  await first.nextCheck()
  await first.context.close()

  const second = startWatch(lab, { dataDir: first.context.dataDir, at: first.clock.now() + HOUR_MS })
  await second.nextCheck()
  const [{ uptime }] = second.servers()
  expect(uptime.share).toBe(1)
  expect(uptime.watchedMs / MINUTE_MS).toBeCloseTo(5, 1)
})

it('takes a server from an ID or a link', () => {
  const { api, servers } = startWatch(lab)
  const links = ['<https://matrix.to/#/%23room%3Ar.test?via=x.test>', 'matrix:u/me:s.test', 'https://t.test/_matrix/']
  api['watch.add']({ servers: ['@me:P.test', '#room:q.test', ...links] })
  expect(servers().map(({ server }) => server)).toEqual(['p.test', 'q.test', 'r.test', 's.test', 't.test'])
})

it('adds nothing if one name is bad, or if there are too many', () => {
  const { api, servers } = startWatch(lab)
  expect(() => api['watch.add']({ servers: ['m.test', 'no way'] })).toThrow('"no way" is not a server name')
  expect(() => api['watch.add']({ servers: Array.from({ length: 501 }, (_, n) => `s${n}.test`) })).toThrow(
    'At most 500',
  )
  expect(servers()).toEqual([])
})
