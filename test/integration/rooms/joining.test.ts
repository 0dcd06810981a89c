import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { loggedDuring } from '../../pairs/logs.ts'
import { openWorld } from '../../pairs/world.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { byServer, diagnose, failing, gistOf, HEALTHY, reallyJoin, INCONCLUSIVE, warning } from '../../rooms/ask.ts'
import { hostOf, link } from '../../rooms/links.ts'
import { works } from '../../support/matrix-user.ts'
import { lacks } from '../../support/programs.ts'
import { until } from '../../support/until.ts'

const EXPERIMENTAL = 'org.matrix.msc1767.10'

saveObservationsIn('room')

describe.skipIf(lacks('Joining a room', 'synapse'))('before a join, on real Synapses', { timeout: 120_000 }, () => {
  let world, home, host, third, user, dead
  let count = 0
  beforeAll(async () => {
    world = await openWorld()
    const config = { experimental_features: { msc1767_enabled: true } }
    ;[home, host, third] = await Promise.all([world.add(), world.add({ config }), world.add()])
    user = await home.register('user')
    dead = await world.newName()
  }, 120_000)
  afterAll(() => world?.close())
  // A real join that fails does start a backoff.
  afterEach(() => Promise.all([dead, third].map((other) => home.reset(other))))

  const ask = (text, options) => diagnose(world, home, user, text, options)
  const withKey = (text) => ask(text, { key: true })
  const state = (type, content) => ({ initial_state: [{ type, state_key: '', content }] })

  async function newRoom(options = {}, owner = host) {
    const name = `room${++count}`
    const id = await owner.admin.createRoom({ room_alias_name: name, name: 'Garden', ...options })
    return { id, alias: `#${name}:${owner.serverName}`, link: link(id, owner) }
  }
  async function joinAndSettle(room) {
    expect(await reallyJoin(user, room.alias)).toBeNull()
    await user.members(room.id)
  }

  /** Fails to join in these words, and gives the codes that this leaves in the logs of the home and of the host. */
  async function codesLeftBy(text, refusal) {
    const logs = await loggedDuring([home, host], async () => expect(await reallyJoin(user, text)).toMatch(refusal))
    return logs.map((gists) => gists.map((gist) => gist.split(' ')[0]).join())
  }
  const codeOf = ({ problems: [problem] }) => problem.split(' ')[1]

  it('finds that an open room can be joined, and without the key cannot tell', async () => {
    const room = await newRoom()
    const [unsigned, signed] = [await ask(room.alias), await withKey(room.link)]
    expect([gistOf(unsigned), gistOf(signed)]).toEqual([INCONCLUSIVE, HEALTHY])
    expect(unsigned.summary).toContain('an ACL or a ban cannot be seen')
    expect(unsigned.more.map(({ needs }) => needs)).toEqual(['key', 'admin'])
    const facts = { name: 'Garden', version: '12', joinRule: 'public', members: 1 }
    expect([unsigned, signed]).toMatchObject([{ room: room.id, facts }, { facts }])
    const wasJoined = () => host.log().includes(`send_join/%21${room.id.slice(1)}`)
    expect(wasJoined()).toBe(false)
    expect(await reallyJoin(user, room.alias)).toBeNull()
    await expect.poll(wasJoined).toBe(true)
  })

  // Each row: the room, the finding with the key and without it, what the finding says, and what a real join is told.
  // prettier-ignore
  it.each([
    ['an ACL that denies a glob', () => state('m.room.server_acl', { allow: ['*'], deny: [`${hostOf(home).slice(0, -2).toUpperCase()}?*`] }),
      failing('room.acl-denies'), INCONCLUSIVE, /ACL/, /Server is banned/],
    ['an ACL that allows only its own server', () => state('m.room.server_acl', { allow: [`${hostOf(host)}*`] }),
      failing('room.acl-denies'), INCONCLUSIVE, /ACL/, /Server is banned/],
    ['no federation', () => ({ creation_content: { 'm.federate': false } }),
      failing('room.not-federated'), INCONCLUSIVE, /m\.federate/, /unfederatable/],
    ['invites only', () => ({ preset: 'private_chat' }),
      failing('room.invite-only'), failing('room.invite-only', false), /needs an invite\./, /not invited/],
    ['knocks', () => state('m.room.join_rules', { join_rule: 'knock' }),
      failing('room.invite-only'), failing('room.invite-only'), /knock/, /not invited/],
    ['an unknown version', () => ({ room_version: EXPERIMENTAL }),
      failing('room.version-unsupported'), failing('room.version-unsupported'), new RegExp(EXPERIMENTAL), /does not support/],
  ])('names a room with %s', async (_name, options, signed, unsigned, message, refusal) => {
    const room = await newRoom(options())
    const report = await withKey(room.alias)
    expect([gistOf(report), gistOf(await ask(room.link))]).toEqual([signed, unsigned])
    expect(report.findings[0].message).toMatch(message)
    expect(report.betterLink).toBeNull()
    expect(await codesLeftBy(room.alias, refusal)).toEqual([codeOf(signed), codeOf(signed)])
  })

  it('is not misled by an ACL entry with a port, which matches nobody', async () => {
    const room = await newRoom(state('m.room.server_acl', { allow: ['*'], deny: [home.serverName] }))
    expect(gistOf(await withKey(room.link))).toEqual(HEALTHY)
    expect(await reallyJoin(user, room.link)).toBeNull()
  })

  it('names a ban, and does not take an old one for certain', async () => {
    const room = await newRoom()
    await joinAndSettle(room)
    await host.admin.moderate(room.id, 'ban', user.id)
    await until(async () => !(await user.rooms()).includes(room.id))
    expect(gistOf(await withKey(room.alias))).toEqual(failing('room.banned'))
    expect(await codesLeftBy(room.alias, /banned/)).toEqual(['room.banned', 'room.banned'])

    await host.admin.moderate(room.id, 'unban', user.id)
    expect([gistOf(await ask(room.alias)), gistOf(await withKey(room.alias))]).toEqual([
      warning('room.banned', false),
      HEALTHY,
    ])
    expect(await reallyJoin(user, room.alias)).toBeNull()
  })

  it("counts an invite, and the inviter's server as one to join through", async () => {
    const room = await newRoom({ preset: 'private_chat' })
    expect(gistOf(await ask(room.id))).toEqual(failing('room.no-servers'))
    await host.admin.invite(room.id, user.id)
    expect([gistOf(await ask(room.id)), gistOf(await withKey(room.id))]).toEqual([INCONCLUSIVE, HEALTHY])
    expect(await reallyJoin(user, room.id)).toBeNull()
  })

  it('says that a restricted room needs another, and lets a member of that one in', async () => {
    const space = await newRoom()
    const allow = [{ type: 'm.room_membership', room_id: space.id }]
    const room = await newRoom(state('m.room.join_rules', { join_rule: 'restricted', allow }))
    const report = await withKey(room.alias)
    expect(gistOf(report)).toEqual(failing('room.invite-only'))
    expect(report.findings[0].message).toMatch(/membership of another room/)
    expect(await codesLeftBy(room.alias, /required rooms/)).toEqual(['room.invite-only', 'room.invite-only'])

    await joinAndSettle(space)
    expect([gistOf(await ask(room.alias)), gistOf(await withKey(room.alias))]).toEqual([INCONCLUSIVE, HEALTHY])
    expect(await reallyJoin(user, room.alias)).toBeNull()
  })

  it('tells an alias that does not exist from one whose server is down', async () => {
    for (const alias of [`#nothing:${host.serverName}`, `#nothing:${home.serverName}`]) {
      expect(gistOf(await ask(alias))).toEqual(failing('room.alias-not-found'))
      expect(await codesLeftBy(alias, /not found/)).toEqual(['room.alias-not-found', ''])
    }
    const report = await ask(`#garden:${dead.serverName}`)
    expect(gistOf(report)).toEqual(failing('room.unreachable'))
    expect(report).toMatchObject({ findings: [{ side: dead.serverName }], servers: [{ cause: 'connect.refused' }] })
  })

  it('offers an alias without its capitals', async () => {
    const room = await newRoom()
    const report = await ask(room.alias.replace('room', 'Room'))
    expect(gistOf(report)).toEqual(failing('room.alias-not-found'))
    expect(await reallyJoin(user, report.betterLink)).toBeNull()
  })

  it("finds no server for a bare ID, and offers the one in an older room's ID", async () => {
    const room = await newRoom({ room_version: '10' })
    const report = await ask(room.id)
    expect(gistOf(report)).toEqual(failing('room.no-servers'))
    expect(await codesLeftBy(room.id, /no servers/)).toEqual(['room.no-servers', ''])
    expect(await reallyJoin(user, report.betterLink)).toBeNull()
  })

  it('finds that a server was never in the room, or has left it, and that a room does not exist', async () => {
    const [room, left] = [await newRoom(), await newRoom()]
    await host.admin.leave(left.id)
    for (const text of [link(room.id, third), left.alias, link(`!nothing:${host.serverName}`, host)]) {
      for (const report of [await ask(text), await withKey(text)])
        expect(report).toMatchObject({
          ...{ verdict: 'failing', conclusive: true, betterLink: null },
          findings: [{ code: 'room.no-servers' }],
        })
      expect((await codesLeftBy(text, /via any server|no servers/))[0]).toBe('room.no-servers')
    }
  })

  it('offers the servers of a room that the user has left', async () => {
    const room = await newRoom()
    await joinAndSettle(room)
    await user.leave(room.id)
    const report = await withKey(link(room.id, dead))
    expect(gistOf(report)).toEqual(failing('room.unreachable'))
    expect(await reallyJoin(user, link(room.id, dead))).toMatch(/via any server/)
    expect(await reallyJoin(user, report.betterLink)).toBeNull()
  })

  it('goes past servers that fail, and no further than it needs to', async () => {
    const room = await newRoom()
    const asked = () => third.log().length
    const before = asked()
    const direct = await withKey(link(room.id, host, third))
    expect(byServer(direct, 'standing')).toEqual({ [host.serverName]: 'admits', [third.serverName]: 'untested' })
    expect(third.log().slice(before)).not.toContain('Fedlens')

    const text = link(room.id, dead, third, host)
    const report = await withKey(text)
    expect(gistOf(report)).toEqual(HEALTHY)
    expect(report.servers.map(({ standing }) => standing)).toEqual(['unreachable', 'not-in-room', 'admits'])
    expect(report.betterLink).toBe(link(room.id, host))
    expect(await reallyJoin(user, text)).toBeNull()
  })

  it("blames the user's own homeserver where only that cannot get out", async () => {
    const room = await newRoom({}, third)
    await home.restart()
    home.see({ [third.serverName]: [dead.port] })
    try {
      const report = await withKey(room.link)
      expect(gistOf(report)).toEqual(failing('room.unreachable'))
      expect(report).toMatchObject({
        findings: [{ side: home.serverName }],
        servers: [{ cause: 'outbound.unreachable' }],
      })
      expect(await reallyJoin(user, room.link)).toMatch(/via any server/)
    } finally {
      home.see({})
    }
  })

  it("answers for a room that another of the homeserver's users is in", async () => {
    const [open, closed] = [await newRoom({}, home), await newRoom({ preset: 'private_chat' }, home)]
    expect([gistOf(await ask(open.id)), gistOf(await withKey(open.id))]).toEqual([INCONCLUSIVE, HEALTHY])
    expect(gistOf(await withKey(closed.id))).toEqual(failing('room.invite-only'))
    await home.admin.moderate(open.id, 'ban', user.id)
    expect(gistOf(await ask(open.alias))).toEqual(failing('room.banned'))
    expect([await reallyJoin(user, open.id), await reallyJoin(user, closed.id)]).toEqual([
      expect.stringMatching(/banned/),
      expect.stringMatching(/not invited/),
    ])
  })

  describe('a restricted room', () => {
    const restrictedTo = ({ id }) => ({
      ...state('m.room.join_rules', { join_rule: 'restricted', allow: [{ type: 'm.room_membership', room_id: id }] }),
      power_level_content_override: { invite: 50 },
    })

    it("is not called closed because none of the homeserver's own users may invite", async () => {
      const space = await newRoom()
      const room = await newRoom(restrictedTo(space))
      const neighbour = await home.register('neighbour')
      await joinAndSettle(space)
      await host.admin.invite(room.id, neighbour.id)
      await neighbour.join(room.id, host.serverName)
      await neighbour.members(room.id)
      expect(gistOf(await withKey(room.id))).toEqual(INCONCLUSIVE)
      expect(await reallyJoin(user, room.id)).toBeNull()
    })

    it('does not send a member of the other room to join it, where no server can check that', async () => {
      const space = await newRoom({}, home)
      await joinAndSettle(space)
      const room = await newRoom(restrictedTo(space))
      const report = await withKey(room.link)
      expect(gistOf(report)).toEqual(failing('room.invite-only'))
      expect(report.findings[0].message).toContain(`${host.serverName} cannot confirm`)
      expect(await codesLeftBy(room.link, /via any server/)).toEqual(['room.invite-only', 'room.invite-only'])
    })
  })

  it('says that an ACL stops the messages, and not the join, where the homeserver is already in the room', async () => {
    const room = await newRoom()
    await home.admin.join(room.id, host.serverName)
    await home.admin.members(room.id)
    await host.admin.setState(room.id, 'm.room.server_acl', { allow: ['*'], deny: [hostOf(home)] })
    await until(() => works(home.admin.request('GET', `/_matrix/client/v3/rooms/${room.id}/state/m.room.server_acl/`)))
    const report = await withKey(room.link)
    expect(gistOf(report)).toEqual(failing('room.acl-denies'))
    expect(report.summary).toContain('a join may work, but other servers would get no messages')
    expect(await reallyJoin(user, room.link)).toBeNull()
  })

  it('shows an admin that the room is blocked', async () => {
    const room = await newRoom()
    const block = (isBlocked) =>
      home.admin.request('PUT', `/_synapse/admin/v1/rooms/${room.id}/block`, { block: isBlocked })
    await block(true)
    const report = await diagnose(world, home, home.admin, room.link, { key: true })
    expect(report).toMatchObject({ findings: [{ code: 'room.blocked', side: home.serverName }], more: [] })
    expect(await codesLeftBy(room.link, /blocked/)).toEqual(['room.blocked', ''])
    await block(false)
    expect(await reallyJoin(home.admin, room.link)).toBeNull()
  })

  it("refuses another server's key", async () => {
    const asking = diagnose(world, home, user, (await newRoom()).link, { keyFile: host.signingKeyFile })
    await expect(asking).rejects.toThrow(`is not one that ${home.serverName} publishes`)
  })

  it('knows that Synapse gives up at a refusal, though a later server would let it in', async () => {
    await third.restartWith({ federation_domain_whitelist: [host.serverName] })
    const room = await newRoom()
    const text = link(room.id, third, host)
    const report = await withKey(text)
    expect(gistOf(report)).toEqual(failing('room.unreachable'))
    expect(report.servers[0]).toMatchObject({ server: third.serverName, cause: 'federation.allow-list' })
    expect((await codesLeftBy(text, /Federation denied/))[0]).toBe('federation.allow-list')
    expect(await reallyJoin(user, report.betterLink)).toBeNull()
  })
})
