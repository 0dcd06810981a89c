import { describe, expect, it } from 'vitest'
import { homeserverHandlers } from '../../../electron/api/homeservers.ts'
import { destinationStore } from '../../../electron/core/store/destinations.ts'
import { countEach, inspectDestination } from '../../../electron/features/homeserver/polls.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { adminSessionAt, matrixError, runDestinations, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'

const AT_5 = { last_successful_stream_ordering: 5 }
const flags = { timeoutSeconds: 60 }
const healthy = (count) => Array.from({ length: count }, (_, n) => apiRow(`h${n}.test`, AT_5))
const failing = (count) => Array.from({ length: count }, (_, n) => failingRow(`z${n}.test`, AT_5))
const roomsAsked = ({ path }) => /destinations\/(.+)\/rooms$/.exec(path)?.[1]

/** The interface's side of the API, connected on a clock that stands still. */
async function connect(api) {
  const clock = new VirtualClock(Date.now())
  const context = testContext({ clock, flags })
  const events = []
  context.events.on('homeservers.changed', (event) => events.push(event))
  const handlers = homeserverHandlers(context)
  const call = (name, input) => handlers[`homeservers.${name}`]({ id: 1, ...input })
  await call('connect', { address: api.url, credentials: { kind: 'token', token: TOKEN } })
  const counted = () =>
    context
      .use(destinationStore)
      .list(1)
      .filter(({ count }) => count)
  return { events, call, counted }
}

describe('the first count of rooms', () => {
  it('takes in every destination with no further poll, four at a time, the failing first', async () => {
    const api = await startAdminApi([...healthy(1500), ...failing(50), failingRow('zz-never-reached.test')])
    api.rooms['z49.test'] = [4, 5, 6, 7]
    const inFlight = { now: 0, most: 0 }
    api.intercept = async () => {
      inFlight.most = Math.max(inFlight.most, ++inFlight.now)
      await new Promise(setImmediate)
      inFlight.now--
    }
    const app = await connect(api)
    await expect.poll(() => app.counted().length, { interval: 250 }).toBe(1551)
    const asked = api.requests.map(roomsAsked).filter(Boolean)
    expect([asked.length, asked.findLastIndex((server) => server.startsWith('z'))]).toEqual([1551, 50])
    expect(inFlight.most).toBeLessThanOrEqual(4)
    expect((await app.call('get', { since: Infinity })).totals).toMatchObject([{ failing: 51, roomsOwed: 2 }])
    expect(app.events.length).toBeGreaterThan(3)
    expect(app.events.length).toBeLessThan(10)
  })

  it('shows the failing, and delays no reset, inspection or refresh, while the rest take their time', async () => {
    const api = await startAdminApi([...healthy(200), ...failing(3)])
    const release = Promise.withResolvers()
    api.intercept = (request) => (roomsAsked(request)?.startsWith('h') ? release.promise : undefined)
    const app = await connect(api)
    await expect.poll(() => api.asked('/rooms').length).toBe(3 + 4)
    expect(app.counted()).toHaveLength(3)

    expect(await app.call('reset', { servers: ['z0.test'] })).toMatchObject([{ outcome: 'following' }])
    expect(await app.call('inspect', { server: 'z1.test' })).toMatchObject({ destination: { server: 'z1.test' } })
    await app.call('refresh')
    expect(app.counted()).toHaveLength(3)
    release.resolve()
    await expect.poll(() => app.counted().length).toBe(203)
  })

  it.each([3, 100])('does not count as undelivered what was delivered meanwhile, to %i destinations', async (count) => {
    const api = await startAdminApi([...healthy(count), ...failing(count)])
    api.intercept = (request) => {
      const row = api.rows.find(({ destination }) => destination === roomsAsked(request))
      if (!row) return
      api.rooms[row.destination] = [9]
      Object.assign(row, apiRow(row.destination, { last_successful_stream_ordering: 9 }))
    }
    const app = await connect(api)
    await expect.poll(() => app.counted().length).toBe(2 * count)
    expect((await app.call('get', { since: Infinity })).totals.filter(({ roomsOwed }) => roomsOwed > 0)).toEqual([])
  })

  it('stops, and says so, when the token expires half-way', async () => {
    const api = await startAdminApi(healthy(200))
    api.intercept = () => (api.asked('/rooms').length > 20 ? matrixError(401, 'M_UNKNOWN_TOKEN', 'Expired') : undefined)
    const app = await connect(api)
    await expect.poll(() => app.call('list')).toMatchObject([{ status: { kind: 'disconnected' } }])
    expect(api.asked('/rooms').length).toBeLessThanOrEqual(24)
  })
})

describe('a command that is asked about one destination', () => {
  it.each([
    ['queued', 'they have been woken one after another', 9, 1.5],
    ['stalled', 'none of them has moved for a whole round', 0, 3],
  ])('looks at the others, and finds it %s where %s', async (status, _how, woken, minutes) => {
    const api = await startAdminApi(Array.from({ length: 20 }, (_, n) => apiRow(`s${10 + n}.test`, AT_5)))
    api.rows.forEach(({ destination }) => (api.rooms[destination] = [6]))
    const earlier = testContext({ clock: new VirtualClock(Date.now() - minutes * MINUTE_MS), flags })
    await countEach(
      await adminSessionAt(earlier, api.url),
      api.rows.map(({ destination }) => destination),
    )
    api.rows.slice(0, woken).forEach((row) => (row.last_successful_stream_ordering = 6))
    const { json } = await runDestinations(api.url, TOKEN, ['show', 's29.test', '--json'], { dataDir: earlier.dataDir })
    expect(json.catchUp).toMatchObject({ status, waitMs: woken ? expect.closeTo(55_000, -4) : null })
  })

  it('does not count as undelivered what is delivered as it looks', async () => {
    const api = await startAdminApi(healthy(1))
    api.rooms['h0.test'] = [6]
    api.intercept = (request) => void (roomsAsked(request) && (api.rows[0].last_successful_stream_ordering = 6))
    const { rooms } = await inspectDestination(await adminSessionAt(testContext({ flags }), api.url), 'h0.test')
    expect(rooms).toMatchObject([{ owed: false }])
  })
})
