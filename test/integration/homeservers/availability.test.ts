import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { openWorld } from '../../pairs/world.ts'
import { matrixError, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { apiRow } from '../../support/destinations.ts'
import { lacks } from '../../support/programs.ts'
import { until } from '../../support/until.ts'
import { openWindowApi } from '../../support/window-api.ts'

describe.skipIf(lacks("A homeserver's status", 'synapse'))('a Synapse that stops and comes back', () => {
  let world, own, peer, room
  beforeAll(async () => {
    world = await openWorld()
    ;[own, peer] = await Promise.all([world.add(), world.add()])
    room = await own.admin.createRoom()
    await peer.admin.join(room, own.serverName)
    await own.admin.send(room, 'hello')
    await until(async () => (await peer.admin.messages(room)).length > 0)
  })
  afterAll(() => world?.close())

  const READINGS = {
    'opening a destination': (app, id) => app.call('homeservers.inspect', { id, server: peer.serverName }),
    'a reset': (app, id) => app.call('homeservers.reset', { id, servers: [peer.serverName] }),
    "a room's diagnosis": (app, id) => app.diagnose(id, room),
    'a test between two servers': (app) =>
      app.call('between.run', { servers: [own.serverName, peer.serverName], realm: 'own' }),
  }

  it.for(Object.entries(READINGS))('is seen both ways by %s', async ([, read]) => {
    const app = openWindowApi({ flags: world.settings })
    const id = await app.connect(own.clientUrl, own.admin.token)
    const announced = []
    app.context.events.on('homeservers.changed', () => announced.push(app.status()))

    await own.stop()
    await Promise.allSettled([read(app, id)])
    const whileStopped = await app.status()
    await own.restart()
    expect([whileStopped, await announced.at(-1)]).toEqual(['failing', 'failing'])

    await read(app, id)
    expect([await app.status(), await announced.at(-1)]).toEqual(['connected', 'connected'])
  })
})

describe('behind a proxy', () => {
  const BAD_GATEWAY = { status: 502, body: 'Bad Gateway' }

  /** No poll happens by itself. */
  async function connected() {
    const api = await startAdminApi([apiRow('a.test')])
    const clock = new VirtualClock(Date.UTC(2030, 0, 1))
    const app = openWindowApi({ clock, flags: { timeoutSeconds: 60 } })
    const id = await app.connect(api.url, TOKEN)
    await app.call('watch.switchHomeserver', { id, isOn: false })
    const seen = []
    app.context.events.on('homeservers.changed', () => seen.push(app.status()))
    return {
      ...{ api, app, id, clock },
      seen: () => Promise.all(seen),
      refresh: () => app.call('homeservers.refresh', { id }),
      inspect: () => app.call('homeservers.inspect', { id, server: 'a.test' }),
      listRooms: () => app.call('homeservers.rooms', { id, search: '' }),
    }
  }

  it.for(['refresh', 'inspect'])('lets no late failure of a %s override a newer success', async (older) => {
    const test = await connected()
    const [arrived, reply] = [Promise.withResolvers(), Promise.withResolvers()]
    test.api.intercept = () => (arrived.resolve(), reply.promise)
    const late = Promise.allSettled([test[older]()])
    await arrived.promise
    test.api.intercept = ({ path }) => (path.endsWith('/v1/rooms') ? { body: { rooms: [] } } : undefined)
    await test.listRooms()
    reply.resolve(BAD_GATEWAY)
    await late
    expect([...(await test.seen()), await test.app.status()]).not.toContain('failing')
  })

  it('takes a 502 for an outage, from the client API too', async () => {
    const { api, app, id, inspect, refresh } = await connected()
    api.intercept = () => BAD_GATEWAY
    await expect(inspect()).rejects.toThrow('502')
    expect(await app.status()).toBe('failing')

    api.intercept = () => undefined
    await refresh()
    api.intercept = () => BAD_GATEWAY
    await expect(app.diagnose(id, '!a:home.test')).rejects.toThrow('502')
    await expect.poll(app.status).toBe('failing')
  })

  it('does not take one request that the homeserver cannot answer for an outage', async () => {
    const { api, app, listRooms, seen } = await connected()
    const before = api.asked('/destinations').length
    api.intercept = ({ path }) => (path.endsWith('/v1/rooms') ? { status: 504, body: 'Timeout' } : undefined)
    await expect(listRooms()).rejects.toThrow('504')
    await expect.poll(() => api.asked('/destinations').length).toBe(before + 1)
    expect([...(await seen()), await app.status()]).not.toContain('failing')
  })

  it('stays failing while each poll gets only the first page', async () => {
    const { api, refresh, seen } = await connected()
    api.rows = Array.from({ length: 1500 }, (_, n) => apiRow(`s${n}.test`))
    api.intercept = ({ query }) => (query.get('from') === '0' ? undefined : matrixError(500, 'M_UNKNOWN', 'Internal'))
    await refresh()
    await refresh()
    expect(await seen()).toEqual(['failing', 'failing'])
  })
})
