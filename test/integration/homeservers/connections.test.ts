import { readdirSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { homeserverHandlers } from '../../../electron/api/homeservers.ts'
import { offeredFiles } from '../../../electron/api/inputs.ts'
import { destinationHistoryStore } from '../../../electron/core/store/destination-history.ts'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { appWatcher } from '../../../electron/features/watch/watcher.ts'
import { DAY_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { matrixError, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'
import { filesHolding } from '../../support/files.ts'
import { scratchDir } from '../../support/scratch.ts'

const START = Date.UTC(2030, 0, 1)
const WITH_TOKEN = { kind: 'token', token: TOKEN }

function vault(reallyEncrypts) {
  const flip = (bytes) => bytes.map((byte) => byte ^ 0xff)
  return {
    reallyEncrypts: async () => reallyEncrypts,
    encrypt: async (text) => flip(Buffer.from(text)),
    decrypt: async (data) => flip(data).toString(),
  }
}

/** The interface's side of the API, on a clock that moves only when `nextPoll` says so. */
function openApp(options) {
  const clock = new VirtualClock(START)
  const output = []
  const context = testContext({ clock, flags: { timeoutSeconds: 60 }, log: (line) => output.push(line), ...options })
  context.events.onAny((event) => output.push(event))
  const handlers = homeserverHandlers(context)
  context.use(appWatcher).stop()
  const call = async (name, input = null) => output[output.push(await handlers[`homeservers.${name}`](input)) - 1]
  const first = async () => (await call('list'))[0]
  const stored = (since = 0) => call('get', { id: 1, since })

  /** Waits for the poll under way to set its timer, and runs the next. Returns how far the clock moved. */
  async function nextPoll() {
    const before = clock.now()
    await expect.poll(() => clock.step(Infinity)).toBe(true)
    return clock.now() - before
  }
  return {
    context,
    clock,
    output,
    call,
    first,
    stored,
    nextPoll,
    /** Its watch is switched off, so that the only timers are the polls'. */
    async connect(api, credentials = WITH_TOKEN) {
      const connected = await call('connect', { address: api.url, credentials })
      for (const watch of context.use(appWatcher).homeservers) watch.switchTo(false)
      return connected
    },
  }
}

describe('keeping a token', () => {
  it.each([
    { keeping: 'encrypted', encrypts: true, afterRestart: 'connected' },
    { keeping: 'memory', encrypts: false, afterRestart: 'disconnected' },
    { keeping: 'file', encrypts: true, afterRestart: 'connected' },
  ])(
    'keeps it as $keeping, and never in the data folder, a log or an answer',
    async ({ keeping, encrypts, afterRestart }) => {
      const api = await startAdminApi([failingRow('a.test')])
      const app = openApp({ vault: vault(encrypts) })
      const file = path.join(scratchDir(), 'token')
      writeFileSync(file, `\ufeff${TOKEN}\r\n`)
      await app.connect(
        api,
        keeping === 'file' ? { kind: 'token-file', file: app.context.use(offeredFiles).offerPath(file) } : WITH_TOKEN,
      )
      await expect.poll(app.stored).toMatchObject({ total: 1 })
      expect(await app.first()).toMatchObject({ tokenKeeping: keeping })
      expect(JSON.stringify(app.output)).not.toContain(TOKEN)
      const { dataDir } = app.context
      expect(filesHolding(dataDir, TOKEN)).toEqual([])
      await app.context.close()

      const again = openApp({ dataDir, vault: vault(encrypts) })
      expect(await again.first()).toMatchObject({ status: { kind: afterRestart } })
      expect(await again.stored()).toMatchObject({ total: 1 })
    },
  )

  it('does not send a kept token to a URL that was changed in the database', async () => {
    const [api, other] = [await startAdminApi(), await startAdminApi()]
    const app = openApp({ vault: vault(true) })
    await app.connect(api)
    app.context.db.prepare('UPDATE homeservers SET url = ?').run(other.url)
    await app.context.close()
    expect(await openApp({ dataDir: app.context.dataDir, vault: vault(true) }).first()).toMatchObject({
      status: { kind: 'disconnected' },
    })
    expect(other.requests).toEqual([])
  })

  it('on forgetting one of two homeservers, ends only the session that it began, and drops the token', async () => {
    const [ours, theirs] = [await startAdminApi(), await startAdminApi()]
    const app = openApp({ vault: vault(true) })
    await app.connect(ours, { kind: 'password', user: 'admin', password: 'secret' })
    await app.connect(theirs)
    await app.call('forget', { id: 1 })
    await app.call('disconnect', { id: 2 })
    expect([ours, theirs].map((api) => api.asked('/logout').length)).toEqual([1, 0])
    expect(await app.call('list')).toMatchObject([{ url: theirs.url, status: { kind: 'disconnected' } }])
    expect(readdirSync(path.join(app.context.dataDir, 'tokens'))).toEqual([])
  })
})

describe('knowing a homeserver again', () => {
  const answerWhoami = (api, reply) => (api.intercept = ({ path }) => (path.endsWith('/whoami') ? reply : undefined))

  it('keeps apart two that take turns at one URL, as behind an SSH tunnel', async () => {
    const api = await startAdminApi([failingRow('a.test')])
    const app = openApp()
    const first = await app.connect(api)
    await app.call('reset', { id: first.id, servers: ['a.test'] })

    answerWhoami(api, { body: { user_id: '@admin:other.test' } })
    const second = await app.connect(api)
    expect(await app.call('get', second)).toMatchObject({ resets: [] })
    expect(await app.connect(api)).toEqual(second)
    answerWhoami(api, undefined)
    expect(await app.connect(api)).toEqual(first)
    expect(await app.call('list')).toMatchObject([
      { url: api.url, serverName: 'home.test' },
      { url: api.url, serverName: 'other.test' },
    ])
  })

  it('learns the name late, and keeps it, where the homeserver does not always tell', async () => {
    const api = await startAdminApi()
    const app = openApp()
    for (const reply of [{ status: 502 }, undefined, { status: 502 }]) {
      answerWhoami(api, reply)
      await app.connect(api)
    }
    expect(await app.call('list')).toMatchObject([{ serverName: 'home.test' }])
  })
})

describe('polling', () => {
  it("stores each change, and clears Fedlens's own schedule when Synapse clears its backoff", async () => {
    const api = await startAdminApi([failingRow('a.test', { at: START }), apiRow('b.test'), apiRow('gone.test')])
    const app = openApp()
    const schedules = app.context.use(scheduleStore)
    const intervals = async () =>
      (await app.call('history', { id: 1, server: 'a.test' })).backoff.map((change) => change.retryIntervalMs)
    schedules.set('own', 'a.test', { failures: 3 })
    await app.connect(api)
    await expect.poll(intervals).toHaveLength(1)
    const { revision } = await app.stored()

    api.rows = [failingRow('a.test', { at: START, retry_interval: 25 * MINUTE_MS }), apiRow('b.test')]
    expect(await app.nextPoll()).toBe(30 * SECOND_MS)
    await expect.poll(() => app.stored(revision)).toMatchObject({ total: 2, destinations: [{ server: 'a.test' }] })
    expect(schedules.get('own', 'a.test')).not.toBeNull()

    api.rows[0] = apiRow('a.test')
    await app.nextPoll()
    await expect.poll(intervals).toEqual([10 * MINUTE_MS, 25 * MINUTE_MS, 0])
    expect(schedules.get('own', 'a.test')).toBeNull()

    app.context.use(destinationHistoryStore).prune(Infinity)
    expect(await intervals()).toEqual([0])
  })

  it('still shows an outage after two days of totals that changed at every poll', async () => {
    const { context, connect } = openApp()
    const { id } = await connect(await startAdminApi())
    const history = context.use(destinationHistoryStore)
    const samples = Array.from({ length: (2 * DAY_MS) / (30 * SECOND_MS) }, (_, n) => ({
      at: START + n * 30 * SECOND_MS,
      failing: n === 500 ? 900 : 10,
      roomsOwed: n,
    }))
    context.transaction(() => samples.forEach((sample) => history.addTotals(id, sample)))
    const totals = history.totals(id)
    expect(totals).toContainEqual(samples[500])
    expect(totals.slice(-2000)).toEqual(samples.slice(-2000))
    expect(totals.length).toBeLessThan(2500)
  })

  it('follows a reset, and a catch-up, by asking for that destination alone', async () => {
    const row = failingRow('a.test', { at: START, last_successful_stream_ordering: 10 })
    const api = await startAdminApi([row])
    api.rooms['a.test'] = [11, 12]
    const app = openApp()
    const backlog = async () =>
      (await app.call('history', { id: 1, server: 'a.test' })).backlog.map(({ roomsOwed }) => roomsOwed)
    await app.connect(api)
    await expect.poll(backlog).toEqual([2])
    await app.call('reset', { id: 1, servers: ['a.test'] })
    const listings = api.asked('/destinations').length

    for (const [position, expected] of [
      [11, [2, 1]],
      [12, [2, 1, 0]],
    ]) {
      row.last_successful_stream_ordering = position
      expect(await app.nextPoll()).toBeLessThanOrEqual(SECOND_MS)
      await expect.poll(backlog).toEqual(expected)
    }
    expect((await app.stored()).resets).toMatchObject([{ server: 'a.test', outcome: 'recovered' }])
    expect(api.asked('/destinations')).toHaveLength(listings)
  })

  it('backs off from a homeserver that is down, and stops at a token that no longer works', async () => {
    const api = await startAdminApi([apiRow('a.test')])
    const app = openApp({ random: () => 1 / 3 })
    await app.connect(api)
    await expect.poll(app.stored).toMatchObject({ total: 1 })

    api.intercept = () => ({ status: 502, body: 'Bad Gateway' })
    expect([await app.nextPoll(), await app.nextPoll(), await app.nextPoll()]).toEqual([30_000, 15_000, 30_000])
    await expect.poll(app.first).toMatchObject({ status: { kind: 'failing', retriesAt: app.clock.now() + MINUTE_MS } })
    expect(await app.stored()).toMatchObject({ total: 1 })

    api.intercept = () => matrixError(401, 'M_UNKNOWN_TOKEN', 'Access token has expired')
    await app.nextPoll()
    await expect
      .poll(app.first)
      .toMatchObject({ status: { kind: 'disconnected', problem: { text: expect.stringContaining('expired') } } })
    expect(app.clock.step(Infinity)).toBe(false)
  })
})
