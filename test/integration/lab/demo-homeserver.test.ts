import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { Context } from '../../../electron/core/app/context.ts'
import { isKeyPublished } from '../../../electron/core/probe/own-key.ts'
import { demoHomeserver } from '../../../electron/features/demo/demo-homeserver.ts'
import { demoLab } from '../../../electron/features/demo/demo-lab.ts'
import { DEMO_SERVERS } from '../../../electron/features/demo/lab/demo-population.ts'
import { peersOf, sendOverHttp } from '../../../electron/features/demo/lab/homeserver/federation.ts'
import { networkFor } from '../../../electron/features/demo/realm.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { scratchDir } from '../../support/scratch.ts'

const DESTINATIONS = '/_synapse/admin/v1/federation/destinations'
const ROOMS = '/_synapse/admin/v1/rooms'
const peers = peersOf(DEMO_SERVERS)
const named = (state) => peers.flatMap((peer) => (peer.state === state ? [peer.name] : []))

const longTimers = []
let context, homeserver, lab

async function request(path, { method = 'GET', token = homeserver.token, body } = {}) {
  const headers = token ? { authorization: `Bearer ${token}` } : {}
  const response = await fetch(homeserver.url + path, { method, headers, body: body && JSON.stringify(body) })
  return { status: response.status, ...(await response.json()) }
}
const everyDestination = async (query = '') => (await request(`${DESTINATIONS}?limit=1000&${query}`)).destinations
const reset = (name) => request(`${DESTINATIONS}/${name}/reset_connection`, { method: 'POST', body: {} })
const signedNetwork = (overrides) =>
  networkFor(context, 'demo', {
    origin: homeserver.serverName,
    signingKeyFile: homeserver.signingKeyFile,
    ...overrides,
  })

async function undeliveredRooms(name) {
  const position = (await request(`${DESTINATIONS}/${name}`)).last_successful_stream_ordering
  const { rooms } = await request(`${DESTINATIONS}/${name}/rooms`)
  const undelivered = rooms.filter((room) => room.stream_ordering > position)
  return undelivered.sort((a, b) => a.stream_ordering - b.stream_ordering).map((room) => room.room_id)
}

beforeAll(async () => {
  // The short pause before each transaction is skipped; the long timers of traffic and wake-ups wait for a test.
  const after = (delayMs, action) => {
    if (delayMs > 1000) longTimers.push({ delayMs, action })
    const timer = delayMs <= 1000 ? setTimeout(action) : undefined
    return () => clearTimeout(timer)
  }
  context = new Context({ dataDir: scratchDir(), flags: { dns: NO_RESOLVER }, clock: { now: Date.now, after } })
  lab = await context.use(demoLab)
  lab.settings.timeoutSeconds = 60
  homeserver = await context.use(demoHomeserver)
})
afterAll(() => context.close())

describe('its federation', () => {
  it('has a past: the dead are backed off, many for days, and most of the rest are healthy', async () => {
    const all = await everyDestination()
    const dead = all.filter(({ destination }) => named('fails').includes(destination))
    expect(all).toHaveLength(DEMO_SERVERS.length)
    expect(dead.filter((row) => row.retry_interval === 0 || row.failure_ts > row.retry_last_ts)).toEqual([])
    expect(dead.filter((row) => row.retry_interval > DAY_MS).length).toBeGreaterThan(dead.length / 2)
    expect(all.filter((row) => row.retry_interval === 0).length).toBe(named('answers').length - 8)
  })

  it('catches a recovered server up over HTTP after a reset, a room a transaction, oldest first', async () => {
    const [name] = named('answers')
    const undelivered = await undeliveredRooms(name)
    expect(undelivered.length).toBeGreaterThan(40)
    const received = []
    lab.set({ ...lab.get(name), delayMs: 0, onTransaction: ({ body }) => void received.push(body.pdus) })

    expect(await reset(name)).toEqual({ status: 200 })
    await expect.poll(() => undeliveredRooms(name)).toEqual([])
    expect(received.map((pdus) => pdus.map((pdu) => pdu.room_id))).toEqual(undelivered.map((roomId) => [roomId]))
    expect(await reset(name)).toMatchObject({ status: 400, errcode: 'M_UNKNOWN' })
  })

  it('backs off afresh from a dead server after a reset', async () => {
    const { name } = DEMO_SERVERS.find(({ fault }) => fault === 'connect.refused')
    await reset(name)
    await expect.poll(() => request(`${DESTINATIONS}/${name}`)).toMatchObject({ retry_interval: 600_000 })
  })

  it('tells the past of each kind of fault as the lab answers today', async () => {
    const oneOfEach = [...new Map(DEMO_SERVERS.map((server) => [server.fault, server])).values()]
    const outcomes = { answers: /success/, throttles: /stated-wait/, fails: /failure|overloaded/ }
    const checks = peersOf(oneOfEach).map(async ({ name, state }) => {
      const network = await signedNetwork({ timeoutSeconds: state === 'fails' ? 0.5 : 60 })
      const { kind } = await sendOverHttp(network, network.signer, { id: 1, destination: name, pdus: [], edus: [] })
      expect(kind, lab.get(name).fault).toMatch(outcomes[state])
    })
    await Promise.all(checks)
  })

  it('goes on sending messages', async () => {
    const newestDelivered = async () =>
      Math.max(...(await everyDestination()).map((row) => row.last_successful_stream_ordering))
    const before = await newestDelivered()
    longTimers.find(({ delayMs }) => delayMs === 15_000).action()
    await expect.poll(newestDelivered).toBeGreaterThan(before)
  })

  it('publishes the key in its key file', async () => {
    const network = await signedNetwork()
    expect(await isKeyPublished(network, network.signer)).toBe(true)
  })
})

describe('its API', () => {
  it('pages, orders and filters destinations', async () => {
    const names = DEMO_SERVERS.map(({ name }) => name).sort()
    const page = await request(`${DESTINATIONS}?from=100`)
    expect(page).toMatchObject({ total: names.length, next_token: '200' })
    expect(page.destinations.map((row) => row.destination)).toEqual(names.slice(100, 200))
    expect(await request(`${DESTINATIONS}?from=${names.length - 100}`)).not.toHaveProperty('next_token')

    const intervals = (await everyDestination('order_by=retry_interval&dir=b')).map((row) => row.retry_interval)
    expect(intervals).toEqual(intervals.toSorted((a, b) => b - a))
    const filtered = (await everyDestination('destination=OTTER')).map((row) => row.destination)
    expect(filtered).toEqual(names.filter((name) => name.includes('otter')))
  })

  it('lists rooms, with details and members', async () => {
    const list = await request(`${ROOMS}?order_by=joined_members&limit=10`)
    expect(list).toMatchObject({ offset: 0, next_batch: 10 })
    const path = `${ROOMS}/${encodeURIComponent(list.rooms[0].room_id)}`
    expect(await request(path)).toMatchObject(list.rooms[0])
    const { members, total } = await request(`${path}/members`)
    expect(total).toBe(list.rooms[0].joined_members)
    expect(new Set(members.map((id) => id.split(':')[1])).size).toBe(DEMO_SERVERS.length + 1)
    expect((await request(`${ROOMS}?search_term=radio+help`)).rooms).toMatchObject([{ name: 'Radio help' }])
  })

  it.each([
    [`${DESTINATIONS}?limit=-1`, {}, 400, 'M_INVALID_PARAM'],
    [`${DESTINATIONS}?order_by=size`, {}, 400, 'M_INVALID_PARAM'],
    [`${DESTINATIONS}?dir=up`, {}, 400, 'M_INVALID_PARAM'],
    [`${DESTINATIONS}/nobody.test`, {}, 404, 'M_NOT_FOUND'],
    [`${DESTINATIONS}/nobody.test/reset_connection`, { method: 'POST' }, 404, 'M_NOT_FOUND'],
    [`${ROOMS}/!none`, {}, 404, 'M_NOT_FOUND'],
    [DESTINATIONS, { token: '' }, 401, 'M_MISSING_TOKEN'],
    [ROOMS, { token: 'wrong' }, 401, 'M_UNKNOWN_TOKEN'],
    ['/_matrix/client/v3/login', { method: 'POST' }, 400, 'M_NOT_JSON'],
    ['/_synapse/admin/v1/nothing', {}, 404, 'M_UNRECOGNIZED'],
  ])('answers %s %o with %d %s', async (path, options, status, errcode) => {
    expect(await request(path, options)).toMatchObject({ status, errcode })
  })

  it('logs in by password, and keeps the admin API from a member', async () => {
    const logIn = (user, password) => {
      const body = { type: 'm.login.password', identifier: { type: 'm.id.user', user }, password }
      return request('/_matrix/client/v3/login', { method: 'POST', token: '', body })
    }
    expect(await logIn('admin', 'wrong')).toMatchObject({ status: 403, errcode: 'M_FORBIDDEN' })
    const { access_token: token } = await logIn('member', homeserver.password)
    const whoami = () => request('/_matrix/client/v3/account/whoami', { token })
    expect(await whoami()).toMatchObject({ user_id: `@member:${homeserver.serverName}` })
    expect(await request(DESTINATIONS, { token })).toMatchObject({ status: 403, errcode: 'M_FORBIDDEN' })
    await request('/_matrix/client/v3/logout', { method: 'POST', token })
    expect(await whoami()).toMatchObject({ status: 401 })
    expect(await request('/_synapse/admin/v1/server_version', { token: '' })).toHaveProperty('server_version')
  })
})
