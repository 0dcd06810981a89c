import { randomUUID } from 'node:crypto'
import { rmSync } from 'node:fs'
import Database from 'better-sqlite3'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { logged } from '../../pairs/logs.ts'
import { deliver } from '../../pairs/truth.ts'
import { openWorld } from '../../pairs/world.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { byServer, diagnose, failing, gistOf, HEALTHY, reallyJoin, INCONCLUSIVE, warning } from '../../rooms/ask.ts'
import { hostOf } from '../../rooms/links.ts'
import { runCli } from '../../support/cli.ts'
import { filesHolding } from '../../support/files.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { until } from '../../support/until.ts'

saveObservationsIn('room')

describe.skipIf(lacks('A joined room', 'synapse'))(
  'a joined room, on three real Synapses',
  { timeout: 120_000 },
  () => {
    let world, a, b, c, user, second
    beforeAll(async () => {
      world = await openWorld()
      const config = { cleanup_extremities_with_dummy_events: false }
      ;[a, b, c] = await Promise.all([world.add({ config }), world.add(), world.add()])
      ;[user, second] = await Promise.all([a.register('user'), c.register('second')])
    }, 120_000)
    afterAll(() => world?.close())

    const asAdmin = (text, options) => diagnose(world, a, a.admin, text, options)
    const asUser = (text, options) => diagnose(world, a, user, text, options)
    const each = (ofA, ofB, ofC) => ({ [a.serverName]: ofA, [b.serverName]: ofB, [c.serverName]: ofC })
    const fedlens = (args, options) =>
      runCli([...args, '--homeserver', a.clientUrl, ...world.flags], {
        env: { FEDLENS_TOKEN: a.admin.token },
        ...options,
      })

    async function enter(member, room) {
      await member.join(room, b.serverName)
      await member.members(room)
    }
    /** B's room, with two members on A, one on B and two on C. */
    async function newRoom(members = [c.admin, second, a.admin, user]) {
      const room = await b.admin.createRoom({ name: 'Garden' })
      for (const member of members) await enter(member, room)
      await deliver(b, a, room)
      await deliver(a, b, room)
      return room
    }
    const stateArrives = (room, type) =>
      until(() => user.request('GET', `/_matrix/client/v3/rooms/${room}/state/${type}/`).catch(() => false))

    it('finds nothing wrong with a healthy room, and says what more would show', async () => {
      const room = await newRoom()
      const [admins, users] = [await asAdmin(room, { key: true }), await asUser(room)]
      expect([gistOf(admins), gistOf(users)]).toEqual([HEALTHY, INCONCLUSIVE])
      expect(byServer(users, 'standing')).toEqual(each('own', 'answering', 'answering'))
      expect(byServer(users, 'members')).toEqual(each(2, 1, 2))
      expect([byServer(admins, 'isOwed'), byServer(users, 'isOwed')]).toEqual([
        each(null, false, false),
        each(null, null, null),
      ])
      expect([admins.more, users.more.map(({ needs }) => needs)]).toEqual([[], ['key', 'admin']])
      expect(admins.facts).toEqual({
        name: 'Garden',
        version: '12',
        joinRule: 'public',
        members: 5,
        forwardExtremities: 1,
      })
      expect(await Promise.all([a, b, c].map((synapse) => logged(synapse)))).toEqual([[], [], []])
    })

    it('finds the ACL that loses every message while Synapse reports all well, and its fix works', async () => {
      const room = await newRoom()
      const early = await a.admin.send(room, 'early')
      await deliver(a, b, room)
      await deliver(a, c, room)
      const glob = `${hostOf(a).slice(0, 7)}*`
      await b.admin.setState(room, 'm.room.server_acl', { allow: ['*'], deny: [glob] })
      await stateArrives(room, 'm.room.server_acl')
      const lost = await a.admin.send(room, 'lost')
      await until(() => a.log().includes(`Remote returned error for ${lost}`))
      expect(await logged(a)).toEqual(['room.acl-denies null'])
      await expect.poll(() => logged(b, { about: a })).toEqual(['room.acl-denies null'])

      for (const report of [await asUser(room), await asAdmin(room)]) {
        expect(gistOf(report)).toEqual(failing('room.acl-denies'))
        expect(report.summary).toMatch(/^3 of 5 members, on 2 servers, are not getting your messages/)
        expect(report.findings[0].fix).toContain(`remove "${glob}" from "deny"`)
      }
      expect((await asUser(room, { key: true, event: early })).summary).toMatch(/on every server.* Also, .*ACL/)
      const traced = await asAdmin(room, { key: true, event: lost })
      expect(byServer(traced, 'hasEvent')).toEqual(each(true, false, false))
      expect([gistOf(traced), byServer(traced, 'isOwed')]).toEqual([
        failing('room.acl-denies'),
        each(null, false, false),
      ])

      await b.admin.setState(room, 'm.room.server_acl', { allow: ['*'] })
      await deliver(b, a, room)
      await deliver(a, b, room)
      expect(gistOf(await asAdmin(room))).toEqual(HEALTHY)
    })

    it('only remarks on an ACL that denies another server', async () => {
      const room = await newRoom()
      await b.admin.setState(room, 'm.room.server_acl', { allow: ['*'], deny: [hostOf(c)] })
      await stateArrives(room, 'm.room.server_acl')
      const report = await asAdmin(room)
      expect(gistOf(report)).toEqual(HEALTHY)
      expect(report.notes.join()).toContain(`ACL denies ${c.serverName}`)
    })

    it('names a room that does not federate, and finds no fault with one that only has no guests', async () => {
      expect(gistOf(await asUser(await user.createRoom({ creation_content: { 'm.federate': false } })))).toEqual(
        failing('room.not-federated'),
      )
      const hidden = await user.createRoom({ preset: 'private_chat' })
      expect([gistOf(await asUser(hidden)), gistOf(await asAdmin(hidden))]).toEqual([HEALTHY, HEALTHY])
    })

    it("gives an upgraded room's successor, by a link that works", async () => {
      const room = await newRoom()
      const upgrade = await b.admin.request('POST', `/_matrix/client/v3/rooms/${room}/upgrade`, { new_version: '12' })
      await stateArrives(room, 'm.room.tombstone')
      const report = await asUser(room)
      expect([gistOf(report), gistOf(await asAdmin(room))]).toEqual([
        warning('room.upgraded'),
        warning('room.upgraded'),
      ])
      expect(await reallyJoin(user, report.findings[0].remedy.snippets[0].code)).toBeNull()
      expect(await user.rooms()).toContain(upgrade.replacement_room)
      await user.members(upgrade.replacement_room)
    })

    it('warns of more than ten forward extremities, which the messages that it asks for merge', async () => {
      const room = await a.admin.createRoom()
      const events = []
      for (let n = 0; n < 25; n++) events.push(await a.admin.send(room, `${n}`))
      function loosen(ids) {
        const db = new Database(a.databaseFile)
        for (const id of ids)
          db.prepare('INSERT INTO event_forward_extremities (event_id, room_id) VALUES (?, ?)').run(id, room)
        db.close()
      }
      loosen(events.slice(0, 9))
      expect(await asAdmin(room)).toMatchObject({ findings: [], facts: { forwardExtremities: 10 } })
      loosen(events.slice(9, 24))
      await a.restart()
      const report = await asAdmin(room)
      expect(gistOf(report)).toEqual(warning('room.extremities'))
      for (let left = Number(/Send (\d+)/.exec(report.findings[0].fix)[1]); left > 0; left--)
        await a.admin.send(room, 'merge')
      expect(gistOf(await asAdmin(room))).toEqual(HEALTHY)
    })

    it('does not blame a server that joined after the message, or anyone for an ID that is wrong', async () => {
      const room = await newRoom([a.admin, user])
      const early = await user.send(room, 'early')
      await deliver(a, b, room)
      await deliver(b, a, room)
      await enter(c.admin, room)
      await until(async () => (await user.members(room)).chunk.length === 4)
      const report = await asUser(room, { key: true, event: early })
      expect([gistOf(report), byServer(report, 'hasEvent')]).toEqual([HEALTHY, each(true, true, false)])
      expect(report.summary).toContain('joined after it was sent')

      const wrong = await asUser(room, { key: true, event: `$${'a'.repeat(43)}` })
      expect(wrong).toMatchObject({ findings: [], conclusive: false, summary: expect.stringContaining('check its ID') })
      const creation = `$${(await newRoom([a.admin])).slice(1)}`
      expect(byServer(await asAdmin(room, { key: true, event: creation }), 'hasEvent')).toEqual(
        each(false, false, false),
      )
      const unsigned = await asUser(room, { event: early })
      expect(unsigned).toMatchObject({
        event: null,
        conclusive: false,
        summary: expect.stringContaining('signing key'),
      })
    })

    it("is not sure of a fault where the message is older than the homeserver's own join", async () => {
      const room = await b.admin.createRoom()
      const event = await b.admin.send(room, 'before them')
      await b.admin.setState(room, 'm.room.topic', { topic: 'So that the message is not the newest event' })
      for (const member of [c.admin, a.admin]) await enter(member, room)
      const report = await asAdmin(room, { key: true, event })
      expect(byServer(report, 'hasEvent')).toEqual(each(false, true, false))
      expect(report).toMatchObject({
        conclusive: false,
        findings: [{ message: expect.stringContaining('joined after') }],
      })
    })

    it('shows who has a message that was sent while one was stopped, and after a reset that all do', async () => {
      const room = await newRoom()
      await a.admin.request('PUT', `/_matrix/client/v3/directory/room/${encodeURIComponent(`#team:${a.serverName}`)}`, {
        room_id: room,
      })
      await deliver(a, c, room)
      await c.stop()
      const secret = randomUUID()
      const event = await a.admin.send(room, secret)
      await until(
        async () => (await a.backoffs()).includes(c.serverName) && (await b.admin.messages(room)).includes(secret),
      )

      for (const report of [await asUser(room), await asAdmin(room)]) {
        expect(gistOf(report)).toEqual(warning('room.behind'))
        expect(report.summary).toBe('2 of 5 members, on 1 server, are not getting your messages.')
        expect(report.findings[0].side).toBe(c.serverName)
        expect(byServer(report, 'cause')).toEqual(each(null, null, 'connect.refused'))
      }

      // One database for all three, so that Fedlens's own backoff from C would show.
      const dataDir = scratchDir()
      const message = `https://matrix.to/#/${room}/${event}?via=${b.serverName}`
      async function trace() {
        const run = await fedlens(['room', message, '--signing-key', a.signingKeyFile, '--json'], { dataDir })
        // Only a diagnosis in this process can be saved for replay.
        expect(byServer(await asAdmin(message, { key: true }), 'standing')).toEqual(byServer(run.json, 'standing'))
        return run
      }
      const stopped = await trace()
      expect(byServer(stopped.json, 'hasEvent')).toEqual(each(true, true, null))
      expect(stopped).toMatchObject({ code: 0, json: { conclusive: false } })

      await c.restart()
      expect(gistOf(await asUser(room))).toEqual(INCONCLUSIVE)
      const back = await trace()
      expect(byServer(back.json, 'hasEvent')).toEqual(each(true, true, false))
      expect(byServer(back.json, 'isOwed')).toEqual(each(null, false, true))
      expect(back.json).toMatchObject({ conclusive: true, findings: [{ code: 'room.behind', side: a.serverName }] })
      expect(back.json.summary).toBe(`2 of 5 members, on 1 server, do not have this message: ${c.serverName}.`)

      const local = await a.admin.createRoom()
      expect((await fedlens(['destinations', 'triage', '--room', local, '--yes'])).stdout).toContain(
        'No destination in this room',
      )
      const triage = await fedlens(['destinations', 'triage', '--room', `#team:${a.serverName}`, '--yes', '--json'])
      expect(triage.json.destinations).toMatchObject([{ server: c.serverName, reset: true, result: 'recovered' }])
      const fixed = await trace()
      expect([gistOf(fixed.json), byServer(fixed.json, 'hasEvent')]).toEqual([HEALTHY, each(true, true, true)])

      expect(filesHolding(dataDir, c.serverName)).not.toEqual([])
      expect(filesHolding(dataDir, secret)).toEqual([])
      expect(JSON.stringify([stopped, back, fixed])).not.toContain(secret)
      const statuses = Array.from(b.log().matchAll(/ (\d+) "PUT [^"]*\/send\/fedlens/g), ([, status]) => status)
      expect(new Set(statuses)).toEqual(new Set(['401']))
    })

    it('finds a server that has lost the room, with the key', async () => {
      const room = await newRoom()
      await c.stop()
      for (const suffix of ['', '-wal', '-shm']) rmSync(c.databaseFile + suffix, { force: true })
      await c.restart()
      const report = await asUser(room, { key: true })
      expect(gistOf(report)).toEqual(warning('room.behind'))
      expect(byServer(report, 'standing')).toEqual(each('own', 'answering', 'refusing'))
      expect(report.findings[0].evidence).toContain('no longer has the room')
    })

    it("finds an ACL that the homeserver's own copy of the room lacks, with the key", async () => {
      const room = await newRoom([a.admin, user])
      await a.stop()
      await b.admin.setState(room, 'm.room.server_acl', { allow: [`${hostOf(b)}*`] })
      await until(async () => (await b.backoffs()).includes(a.serverName))
      await b.stop()
      b.see({ [a.serverName]: [(await world.newName()).port] })
      await Promise.all([a.restart(), b.restart()])
      const report = await asUser(room, { key: true })
      b.see({})
      await b.reset(a)
      expect(gistOf(report)).toEqual(failing('room.acl-denies'))
      expect(report.findings[0].evidence).toMatch(/^Test join/)
    })
  },
)
