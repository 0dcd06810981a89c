import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { behindNginx, dendrite } from '../../pairs/others.ts'
import { ONLY_IPV4, openWorld } from '../../pairs/world.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { byServer, diagnose, diagnoseAt, failing, gistOf, HEALTHY, reallyJoin, INCONCLUSIVE } from '../../rooms/ask.ts'
import { link } from '../../rooms/links.ts'
import { registerOpenly } from '../../support/matrix-user.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { until } from '../../support/until.ts'

saveObservationsIn('room')

describe.skipIf(lacks('Rooms on other set-ups', 'synapse', 'nginx', 'dendrite', 'unshare'))('a room', () => {
  let world, home, user
  beforeAll(async () => {
    world = await openWorld()
    home = await world.add({ name: await world.newName('localhost') })
    user = await home.register('user')
  })
  afterAll(() => world?.close())

  const ask = (text, options) => diagnose(world, home, user, text, options)
  const state = (type, content) => ({ initial_state: [{ type, state_key: '', content }] })

  describe('with a Dendrite', () => {
    let other, owner
    beforeAll(async () => {
      other = await dendrite(world)
      owner = await registerOpenly(other.clientUrl, 'owner')
    })

    it.each([
      ['room.invite-only', { preset: 'private_chat' }],
      ['room.not-federated', { creation_content: { 'm.federate': false } }],
      ['room.acl-denies', state('m.room.server_acl', { allow: ['*'], deny: ['localhost'] })],
      ['room.banned', {}],
    ])("gets %s from Dendrite's words", async (code, options) => {
      const room = await owner.createRoom(options)
      if (code === 'room.banned') await owner.moderate(room, 'ban', user.id)
      expect(gistOf(await ask(link(room, other), { key: true }))).toEqual(failing(code))
      expect(await reallyJoin(user, link(room, other))).not.toBeNull()
    })

    it('can be joined there, and its messages traced', async () => {
      const room = await owner.createRoom()
      expect(gistOf(await ask(link(room, other), { key: true }))).toEqual(HEALTHY)
      expect(await reallyJoin(user, link(room, other))).toBeNull()
      const event = await user.send(room, 'hello')
      await until(async () => (await owner.messages(room)).includes('hello'))
      const has = async (id) => byServer(await ask(room, { key: true, event: id }), 'hasEvent')[other.serverName]
      expect([await has(event), await has(`$${'a'.repeat(43)}`)]).toEqual([true, false])
    })

    it("is diagnosed for Dendrite's user, whose homeserver takes a server from the ID", async () => {
      const asOwner = (text) => diagnoseAt(other.clientUrl, owner.token, world.settings, text)
      const room = await user.createRoom({ room_version: '10' })
      expect(gistOf(await asOwner(room))).toEqual(INCONCLUSIVE)
      expect(gistOf(await asOwner(`#nothing:${home.serverName}`))).toEqual(failing('room.alias-not-found'))
      expect(await reallyJoin(owner, room)).toBeNull()
    })
  })

  it('is summarised by the homeserver where its server has no public client API', async () => {
    const host = await world.add({ resources: ['federation'] })
    const room = await host.admin.createRoom(state('m.room.join_rules', { join_rule: 'knock' }))
    for (const key of [false, true]) {
      const report = await ask(link(room, host), { key })
      expect(report).toMatchObject({
        findings: [{ code: 'room.invite-only' }],
        facts: { joinRule: 'knock', members: 1 },
      })
    }

    // A server that only this computer fails to reach is not behind.
    const shared = await host.admin.createRoom()
    await user.join(shared, host.serverName)
    await user.members(shared)
    const settings = { connectTo: [`127.0.0.1:${host.port}:127.0.0.1:${await reservePort()}`, ONLY_IPV4] }
    expect(await ask(shared, { settings })).toMatchObject({ findings: [], sweepId: 1 })
    await host.stop()
  })

  it('cannot be joined through a proxy that rewrites paths, though small requests pass', async () => {
    const host = await behindNginx(
      world,
      (upstream) => `location /_matrix/ { proxy_pass http://${upstream}/_matrix/; client_max_body_size 50M; }`,
    )
    const room = await host.admin.createRoom()
    for (const key of [false, true]) {
      const report = await ask(link(room, host), { key, settings: host.settings })
      expect(gistOf(report)).toEqual(failing('room.unreachable'))
      expect(report).toMatchObject({
        findings: [{ side: host.serverName }],
        servers: [{ cause: 'proxy.rewrites-path' }],
      })
    }
    const missing = await ask(`#nothing:${host.serverName}`, { settings: host.settings })
    expect(gistOf(missing)).toEqual(failing('room.alias-not-found'))
    expect(await reallyJoin(user, link(room, host))).toMatch(/signature/i)
  })

  const MANY_ROUTES = 'event|get_missing_events|backfill|state_ids|make_leave'
  const losing = (routes, status) =>
    behindNginx(
      world,
      (upstream) => `location ~ ^/_matrix/federation/v1/(${routes})(/|$) { return ${status}; }
        location /_matrix { proxy_pass http://${upstream}; client_max_body_size 50M; }`,
    )

  it.each([
    ['alone', 'query/directory', 404, 'http.route-missing'],
    ['among many routes', `${MANY_ROUTES}|query/directory`, 404, 'http.route-missing'],
    ['to a dead worker', 'query/directory', 502, 'http.bad-gateway'],
  ])('blames the proxy for an alias whose lookup it loses %s', async (_how, routes, status, cause) => {
    const host = await losing(routes, status)
    await host.admin.createRoom({ room_alias_name: 'garden' })
    const alias = `#garden:${host.serverName}`
    const report = await ask(alias, { settings: host.settings })
    expect(gistOf(report)).toEqual(failing('room.unreachable'))
    expect(report).toMatchObject({ findings: [{ side: host.serverName }], servers: [{ cause }] })
    expect(await reallyJoin(user, alias)).not.toBeNull()
    await host.stop()
  })

  it('finds an alias missing where the proxy loses only other routes', async () => {
    const host = await losing(MANY_ROUTES, 404)
    const report = await ask(`#nothing:${host.serverName}`, { settings: host.settings })
    expect(gistOf(report)).toEqual(failing('room.alias-not-found'))
    await host.stop()
  })

  it("does not take a website's 404 for a missing alias", async () => {
    const host = await behindNginx(world, () => 'location / { return 404; }')
    const report = await ask(`#garden:${host.serverName}`, { settings: host.settings })
    expect(gistOf(report)).toEqual(failing('room.unreachable'))
    expect(report.findings[0].side).toBe(host.serverName)
  })
})
