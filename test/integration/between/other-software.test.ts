import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { pairToReport } from '../../../shared/between/report.ts'
import { commandOf, NO_FLAGS } from '../../../shared/report/command.ts'
import { readRoom } from '../../../shared/room/reference.ts'
import { roomToReport } from '../../../shared/room/report.ts'
import { between, failing, gistOf, HEALTHY } from '../../pairs/ask.ts'
import { openMixedWorld, SITES } from '../../pairs/stand-ins.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { diagnoseAt, gistOf as roomGistOf, failing as roomFailing, byServer } from '../../rooms/ask.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'
import { lacks } from '../../support/programs.ts'

saveObservationsIn('between')

/** JSON has a result's fields, apart from those of its findings. */
const asResult = (json) => ({ ...json, findings: [] })
const BROKEN = ['broken', 'broken']
const SYNAPSE_WORDS = /homeserver\.yaml|mas-cli|Synapse|federation_domain_whitelist|ip_range_(white|black)list/

describe.skipIf(lacks('other homeservers, with a Synapse as the peer', 'synapse', 'nginx'))('other software', () => {
  let world, b, standIns, lobby
  beforeAll(async () => {
    world = await openMixedWorld()
    b = world.synapse
    standIns = {
      Continuwuity: await world.addStandIn('c.test', 'continuwuity'),
      Tuwunel: await world.addStandIn('t.test', 'Tuwunel', { delegate: 'matrix.t.test' }),
    }
    lobby = await b.admin.createRoom({ room_alias_name: 'lobby' })
  })
  afterAll(() => world?.close())

  /** A backoff for another spelling delays nothing. */
  afterEach(async () => {
    for (const own of Object.values(standIns)) {
      const left = own.backoffs.filter((name) => ['b.test', 'c.test', 't.test', 'fedlens.invalid'].includes(name))
      await own.reset()
      expect(left, `the backoffs of ${own.name}`).toEqual([])
    }
    expect(await b.backoffs()).toEqual([])
  })

  /** Continuwuity needs no token. */
  async function test(software, changes, peer = b) {
    const own = standIns[software]
    await own.reset(changes)
    return between(world, own, peer, { user: software === 'Tuwunel' ? own.user : undefined })
  }
  const roomOf = ({ user }, text) => diagnoseAt(user.url, user.token, world.settings, text)
  const fixesIn = ({ findings }) => JSON.stringify(findings.map(({ message, fix, remedy }) => [message, fix, remedy]))

  describe.for(['Continuwuity', 'Tuwunel'])('%s', (software) => {
    it(`${software} reaches a Synapse, and is reached`, async () => {
      expect(gistOf(await test(software))).toEqual(HEALTHY)
    })

    it.for([
      ['strips Authorization', { site: SITES.stripsAuthorization }, 'proxy.strips-authorization', ['ok', 'broken']],
      ['drops the query', { site: SITES.dropsQuery }, 'proxy.rewrites-path', [expect.anything(), 'broken']],
      ['has federation off', { isFederationOff: true }, 'federation.disabled', BROKEN, 'allow_federation = true'],
      ['blocks the peer', { blocks: ['b.test'] }, 'federation.allow-list', BROKEN, 'forbidden_remote_server_names'],
    ])(`${software} is blamed if it %s`, async ([, changes, code, directions, setting = '']) => {
      const report = await test(software, changes)
      expect(gistOf(report)).toEqual(failing(code, standIns[software], directions))
      expect(report.findings.map(({ code }) => code)).not.toContain('viewpoint.differs')
      expect(fixesIn(report)).toContain(setting)
      expect(`${report.summary} ${fixesIn(report)}`).not.toMatch(/allow-list|homeserver\.yaml/)
    })

    it.for([
      ['trust-store', 'outbound.tls'],
      ['resolver', 'outbound.dns'],
    ])(`${software} is blamed for a broken %s`, async ([outboundFault, code]) => {
      const report = await test(software, { outboundFault })
      const cause = software === 'Tuwunel' ? 'outbound.unreachable' : code
      expect(gistOf(report)).toEqual(failing(cause, standIns[software], ['broken', 'ok']))
      expect(fixesIn(report)).toContain('!admin debug ping b.test')
      expect(fixesIn(report)).not.toMatch(SYNAPSE_WORDS)
      expect(report.reasonFrom).toBeNull()
    })

    it(`${software} is not blamed for a peer that is down`, async () => {
      await world.newName('down.test')
      world.lead('down.test:8448', world.closedPort)
      const down = { serverName: 'down.test' }
      expect(gistOf(await test(software, {}, down))).toEqual(failing('connect.refused', down, ['broken', 'unknown']))
      expect(standIns[software].backoffs).not.toContain('down.test')
    })

    it(`${software} with a broken outbound path is the cause of a failed join, and the alias exists`, async () => {
      const own = standIns[software]
      await own.reset({ outboundFault: 'resolver' })
      const report = await roomOf(own, '#lobby:b.test')
      expect(roomGistOf(report)).toEqual(roomFailing('room.unreachable'))
      expect(report).toMatchObject({ room: lobby, findings: [{ side: own.name }] })
      expect(report.more.map(({ needs }) => needs)).not.toContain('key')
    })

    it(`${software} has an alias called missing only by the alias's own server`, async () => {
      const own = standIns[software]
      expect(await roomOf(own, '#lobby:b.test')).toMatchObject({ room: lobby, findings: [] })
      expect(roomGistOf(await roomOf(own, '#nothing:b.test'))).toEqual(roomFailing('room.alias-not-found'))
      await own.reset({ blocks: ['b.test'] })
      expect(byServer(await roomOf(own, '#lobby:b.test'), 'cause')).toEqual({ 'b.test': 'federation.allow-list' })
    })

    // Continuwuity has one message for the first three.
    it.for([
      [{ joinRule: 'invite' }, 'room.invite-only', 'room.refused'],
      [{ banned: ['@admin:b.test'] }, 'room.banned', 'room.refused'],
      [{ federates: false }, 'room.not-federated', 'room.refused'],
      [{ joinRule: 'restricted' }, 'room.invite-only'],
      [{ denies: ['b.test'] }, 'room.acl-denies'],
    ])(`${software} refuses a test join of a room with %j`, async ([room, code, vagueCode = code]) => {
      const own = standIns[software]
      await own.reset({ rooms: { '!closed:old.test': room } })
      const link = `https://matrix.to/#/!closed:old.test?via=${own.name}`
      const report = await diagnoseAt(b.clientUrl, b.admin.token, world.settings, link, { keyFile: b.signingKeyFile })
      expect(roomGistOf(report)).toEqual(roomFailing(software === 'Tuwunel' ? code : vagueCode))
    })
  })

  it('Continuwuity reaches a delegated peer, and is refused by a Tuwunel that blocks it', async () => {
    const peer = standIns.Tuwunel
    expect(gistOf(await test('Continuwuity', {}, peer)).directions).toEqual(['ok', 'unknown'])
    expect(standIns.Continuwuity.outbound).toEqual(['matrix.t.test:443', 'T.TEST', 't.test'])
    await peer.reset({ blocks: ['c.test'] })
    expect(gistOf(await test('Continuwuity', {}, peer))).toEqual(failing('federation.allow-list', peer, BROKEN))
  })

  it('a ban on room directories is no block', async () => {
    const own = standIns.Continuwuity
    const report = await test('Continuwuity', { bansDirectories: true })
    expect(gistOf(report)).toMatchObject({ directions: ['unknown', 'ok'], problems: [] })
    expect(gistOf(await between(world, own, b, { user: own.user }))).toEqual(HEALTHY)
    expect(await roomOf(own, '#lobby:b.test')).toMatchObject({ room: lobby, findings: [] })
  })

  it("a ban of another spelling is no block, and one of the server's own host is", async () => {
    const [own, peer] = [standIns.Continuwuity, standIns.Tuwunel]
    for (const allows of [['t.test'], ['t.test', 'matrix.t.test']])
      for (const user of [undefined, own.user]) {
        await own.reset({ allows })
        expect(gistOf(await between(world, own, peer, { user })).problems).toEqual([])
        expect(own.outbound).not.toContain('t.test')
      }
    await own.reset({ allows: ['b.test'] })
    expect(gistOf(await between(world, own, peer, { user: own.user }))).toEqual(
      failing('federation.allow-list', own, BROKEN),
    )
  })

  it('a room offers no admin token or key that cannot help, and names what it did not test', async () => {
    const rooms = { '!shared:b.test': { members: ['@admin:t.test', '@admin:c.test', '@admin:b.test'] } }
    const own = standIns.Tuwunel
    for (const named of ['Tuwunel', 'Grapefruit', null]) {
      await own.reset({ rooms, named })
      expect((await roomOf(own, '!shared:b.test')).more).toEqual([])
    }
    await standIns.Continuwuity.reset({ rooms, backoffs: ['b.test:8448', 'B.TEST:8448', 'B.test:8448'] })
    const report = await roomOf(standIns.Continuwuity, '!shared:b.test')
    expect(report.notes).toContainEqual(expect.stringMatching(/b\.test.*backing off/))
    const { untested } = roomToReport(asResult(report), readRoom('!shared:b.test', {}))
    expect(untested.map(({ action }) => action)).toEqual([{ command: 'check', server: 'c.test' }])
  })

  it("a join's own fault is not shown as the other server's", async () => {
    await standIns.Continuwuity.reset({ isFederationOff: true })
    const { servers } = await roomOf(standIns.Continuwuity, '#lobby:b.test')
    expect(servers[0].detail).toContain('c.test')
  })

  it('a fix names no software that was only guessed, and no command of a later release', async () => {
    const own = standIns.Tuwunel
    for (const named of ['Grapefruit', null]) {
      const report = await test('Tuwunel', { named, blocks: ['b.test'] })
      expect(fixesIn(report)).toContain('forbidden_remote_server_names')
      expect(fixesIn(report)).not.toMatch(/in tuwunel\.toml|restart Tuwunel/)
      expect(report.directions[1].detail).toBe('t.test does not federate with b.test.')
      expect(report.notes.join().includes('/_matrix/federation/v1/version')).toBe(named === null)
    }
    expect(fixesIn(await test('Tuwunel', { outboundFault: 'resolver' }))).not.toContain('peer-status')
    expect(fixesIn(await test('Tuwunel', { site: SITES.stripsAuthorization }))).not.toContain('workers')
    await own.reset()
  })

  it("Continuwuity's own backoff is found, and one that an earlier test left is not taken for it", async () => {
    const own = standIns.Continuwuity
    expect(gistOf(await test('Continuwuity', { backoffs: ['b.test:8448'] }))).toEqual(HEALTHY)
    const report = await test('Continuwuity', { backoffs: ['b.test'] })
    expect(gistOf(report)).toEqual(failing('backoff.active', own, ['broken', 'ok']))
    expect(fixesIn(report)).toContain('!admin debug servers-in-backoff')
    await own.reset()
  })

  it('Tuwunel is not asked without a token, and is blamed when it cannot fetch a key', async () => {
    const own = standIns.Tuwunel
    const report = await between(world, own, b)
    expect([report.directions[0], own.outbound]).toMatchObject([
      { status: 'unknown', detail: expect.stringContaining('sign in') },
      [],
    ])
    expect(report.notes.join()).not.toContain('sign in')
    const { untested } = pairToReport(asResult(report))
    expect(untested.map(({ action }) => commandOf(action, NO_FLAGS).line)).toEqual(['fedlens login t.test'])
    await own.reset({ outboundFault: 'trust-store', knownKeys: {} })
    const broken = await between(world, own, b)
    expect(gistOf(broken)).toEqual(failing('outbound.unreachable', own, BROKEN))
    expect(broken.notes).toContainEqual(expect.stringContaining('counts that failure in its backoff'))
    await own.reset()
  })

  describe('with the admin API of Tuwunel 1.9', () => {
    const rooms = { '!shared:b.test': { members: ['@admin:t.test', '@admin:b.test'] } }

    it('its lack of positions shows no undelivered messages', async () => {
      const report = await test('Tuwunel', { rooms, destinations: [apiRow('b.test')] })
      expect([gistOf(report), report.standing]).toMatchObject([HEALTHY, { rooms: 1, roomsOwed: null }])
      const room = await roomOf(standIns.Tuwunel, '!shared:b.test')
      expect([room.findings, room.servers[0]]).toMatchObject([[], { standing: 'answering', isOwed: null }])
    })

    it('its backoff is not taken for a broken outbound path, and does not stop a join', async () => {
      const own = standIns.Tuwunel
      const report = await test('Tuwunel', { rooms, destinations: [failingRow('b.test')] })
      expect(gistOf(report)).toEqual(failing('backoff.active', own, ['broken', 'ok']))
      expect(byServer(await roomOf(own, '!shared:b.test'), 'standing')['b.test']).toBe('backing-off')
      expect(byServer(await roomOf(own, '#lobby:b.test'), 'standing')['b.test']).toBe('in-room')
    })
  })

  it('a joined room names federation that is off, a broken trust store and a blocked server', async () => {
    const own = standIns.Continuwuity
    const rooms = { '!shared:b.test': { members: ['@admin:c.test', '@admin:b.test'] } }
    await own.reset({ rooms, isFederationOff: true })
    expect(await roomOf(own, '!shared:b.test')).toMatchObject({
      findings: [{ code: 'federation.disabled', side: 'c.test' }],
    })
    await own.reset({ rooms, outboundFault: 'trust-store' })
    const report = await roomOf(own, '!shared:b.test')
    expect([byServer(report, 'cause')['b.test'], report.findings[0].side]).toEqual(['outbound.tls', 'c.test'])
    await own.reset({ rooms, blocks: ['b.test'] })
    expect(await roomOf(own, '!shared:b.test')).toMatchObject({ findings: [{ code: 'room.behind', side: 'c.test' }] })
  })

  it('the window uses the token of its user, who is no admin', async () => {
    const own = standIns.Tuwunel
    const api = createApi(testContext({ flags: world.settings }))
    await api('rooms.signIn', { address: own.user.url, credentials: { kind: 'token', token: own.user.token } })
    const { value } = await api('between.run', { servers: ['b.test', 't.test'], realm: 'own' })
    expect(gistOf(value)).toEqual(HEALTHY)
  })

  it('the window offers only a sign-in that would show more', async () => {
    const api = createApi(testContext({ flags: world.settings }))
    async function stepAfterTestOf(server) {
      await api('between.run', { servers: [server, 'b.test'], realm: 'own' })
      return (await api('status.get', { server, realm: 'own' })).value.next
    }
    expect(await stepAfterTestOf('t.test')).toEqual({ command: 'login', own: 't.test', other: 'b.test' })
    expect(await stepAfterTestOf('c.test')).toBeNull()
  })

  it('the command uses the token of a user who is no admin, on either server, and refuses a third', async () => {
    const user = await b.register('plain')
    const routes = world.settings.connectTo.flatMap((rule) => ['--connect-to', rule])
    const run = (...args) =>
      runCli(['between', ...args, '--homeserver', b.clientUrl, '--json', ...world.flags, ...routes], {
        env: { FEDLENS_TOKEN: user.token },
      })
    const { code, json } = await run('c.test', 'b.test', '--yes')
    expect([code, gistOf(json), json.standing]).toEqual([0, HEALTHY, null])
    expect(json.notes).toContainEqual(expect.stringContaining('@plain:b.test is not an admin'))
    expect(await run('c.test', 't.test')).toMatchObject({ code: 2, stderr: expect.stringContaining('neither') })
  })
})
