import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { linkTo } from '../../../shared/room/reference.ts'
import { openWorld } from '../../pairs/world.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { byServer, diagnose, failing, gistOf, reallyJoin } from '../../rooms/ask.ts'
import { runCli } from '../../support/cli.ts'
import { lacks } from '../../support/programs.ts'

saveObservationsIn('room')

describe.skipIf(lacks("A room's aliases", 'synapse'))('on real Synapses', { timeout: 120_000 }, () => {
  let world, home, user
  beforeAll(async () => {
    world = await openWorld()
    home = await world.add()
    user = await home.register('user')
  }, 120_000)
  afterAll(() => world?.close())

  const ask = (text) => diagnose(world, home, user, text)
  const directory = (alias) => `/_matrix/client/v3/directory/room/${encodeURIComponent(alias)}`
  const publish = (owner, alias, room) => owner.request('PUT', directory(alias), { room_id: room })

  describe("a member's alias", () => {
    let host
    const rooms = {}
    const aliasOf = (name) => `#${name}:${host.serverName}`
    const claim = (room, content) => host.admin.setState(room, 'm.room.canonical_alias', content)
    async function enter(room) {
      await user.join(room, host.serverName)
      await user.members(room)
    }

    beforeAll(async () => {
      host = await world.add()
      const create = (name) => host.admin.createRoom({ room_alias_name: name })
      for (const name of ['main', 'old', 'moved', 'twice']) rooms[name] = await create(name)
      await publish(host.admin, aliasOf('other'), rooms.main)
      await claim(rooms.main, { alias: aliasOf('main'), alt_aliases: [aliasOf('other')] })

      // Synapse checks an alias only as it is added, so a room keeps one that has since moved on.
      async function move(name) {
        const room = await host.admin.createRoom()
        const admin = await host.register(`mover-${name}`, { admin: true })
        await admin.request('DELETE', directory(aliasOf(name)))
        await publish(host.admin, aliasOf(name), room)
        await claim(room, { alias: aliasOf(name) })
        return room
      }
      rooms.new = await move('old')
      await host.admin.setState(rooms.old, 'm.room.tombstone', { replacement_room: rooms.new, body: 'Moved' })
      rooms.elsewhere = await move('moved')
      rooms.rival = await move('twice')
      for (const name of ['main', 'old', 'new', 'moved', 'twice', 'rival']) await enter(rooms[name])
    }, 120_000)

    it('follows the directory, where a joined room still lists an alias that has moved', async () => {
      expect(await ask(aliasOf('moved'))).toMatchObject({ room: rooms.elsewhere, question: 'joining' })
    })

    describe('whose server is down', () => {
      beforeAll(() => host.stop())

      it.each([
        ['its main alias', 'main'],
        ['another alias', 'other'],
        ['other capitals', 'MAIN'],
      ])("gives the answer of the room's ID for %s", async (_what, name) => {
        const [byAlias, byId] = [await ask(aliasOf(name)), await ask(rooms.main)]
        expect(byAlias).toMatchObject({ room: rooms.main, question: 'joined', findings: [{ side: host.serverName }] })
        expect(gistOf(byAlias)).toEqual(gistOf(byId))
      })

      it('means the new room, where an upgraded room lists it too', async () => {
        expect(await ask(aliasOf('old'))).toMatchObject({ room: rooms.new, conclusive: true })
      })

      it('is inconclusive, and names both rooms, where two unrelated rooms list it', async () => {
        const report = await ask(aliasOf('twice'))
        expect(report.conclusive).toBe(false)
        for (const room of [rooms.twice, rooms.rival]) expect(report.room + report.notes.join()).toContain(room)
      })

      it.each(['main', 'other'])('is found for an admin whose user is in the room, as #%s', async (name) => {
        expect(await diagnose(world, home, home.admin, aliasOf(name))).toMatchObject({
          room: rooms.main,
          question: 'joined',
        })
      })

      it('is found by the command, where the lookup hangs', async () => {
        home.see({ [host.serverName]: 'silence' })
        await home.restart()
        const { json } = await runCli(
          ['room', aliasOf('main'), '--json', '--homeserver', home.clientUrl, ...world.flags],
          {
            env: { FEDLENS_TOKEN: user.token },
          },
        )
        expect(json).toMatchObject({ room: rooms.main, question: 'joined' })
      })

      it('still fails for an alias that no joined room lists', async () => {
        home.see({})
        expect(gistOf(await ask(aliasOf('unknown')))).toEqual(failing('room.unreachable'))
      })
    })
  })

  describe('an alias with the wrong server', () => {
    let long, short
    beforeAll(async () => {
      const start = async (name) => world.add({ name: await world.newName(name) })
      ;[long, short] = await Promise.all([start('matrix.long.test'), start('short.test')])
      await Promise.all([long, short].map(({ admin }) => admin.createRoom({ room_alias_name: 'garden' })))
    }, 120_000)

    it.each([
      ['lacks its matrix host', () => [`long.test:${long.port}`, long]],
      ['has a matrix host too many', () => [`matrix.short.test:${short.port}`, short]],
      ['has www for matrix', () => [`www.long.test:${long.port}`, long]],
      ['is another name of the host', () => [`localhost:${short.port}`, short]],
    ])('gets the alias that exists, where the name %s', async (how, names) => {
      const [wrong, { serverName }] = names()
      const report = await ask(`#garden:${wrong}`)
      expect(gistOf(report)).toEqual(failing('room.alias-not-found'))
      expect(report.betterLink).toBe(linkTo({ room: `#garden:${serverName}` }))
      expect(report.findings[0].fix).not.toMatch(/\bport\b|certificate/)
      expect(await reallyJoin(await home.register(how.replaceAll(' ', '-')), report.betterLink)).toBeNull()
    })

    it('gets none that does not exist', async () => {
      expect(await ask(`#nothing:long.test:${long.port}`)).toMatchObject({ betterLink: null })
    })

    it('does not say of a server that lacks the alias that it is not in the room', async () => {
      const standingOf = async ({ serverName }) => byServer(await ask(`#nothing:${serverName}`), 'standing')[serverName]
      expect([await standingOf(short), await standingOf(home)]).toEqual(['answering', 'own'])
    })
  })
})
