import Database from 'better-sqlite3'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { homeserverStore } from '../../../electron/core/store/homeservers.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { prepareWake } from '../../../electron/features/homeserver/wake.ts'
import { rerunWithoutHints, startSweep } from '../../../electron/features/sweep/start.ts'
import { openWorld } from '../../pairs/world.ts'
import { adminSessionAt, runDestinations } from '../../support/admin-api.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { lacks } from '../../support/programs.ts'
import { until } from '../../support/until.ts'

describe.skipIf(lacks('Names with capitals', 'synapse'))('two real Synapses whose names have capitals', () => {
  let world, own, peer, room
  beforeAll(async () => {
    world = await openWorld()
    const names = [await world.newName('Own.Test'), await world.newName('PEER.test')]
    ;[own, peer] = await Promise.all(names.map((name) => world.add({ name })))
    room = await peer.admin.createRoom()
    await own.admin.join(room, peer.serverName)
    await own.admin.members(room)
    await own.admin.send(room, 'hello')
    await until(async () => (await peer.admin.messages(room)).includes('hello'))

    // To Synapse, its own name in other capitals is a destination like any other.
    const db = new Database(own.databaseFile)
    db.prepare('INSERT INTO destinations (destination) VALUES (?)').run(own.serverName.toLowerCase())
    db.close()
  })
  afterAll(() => world?.close())

  /** Synapse logs the origin of each request whose signature it has verified. */
  const accepted = () =>
    peer
      .log()
      .split(`{${own.serverName}} Processed request`)
      .slice(1)
      .filter((rest) => /^.* 200 "PUT \S+\/send\/fedlens-/.test(rest)).length

  async function expectAccepted(work) {
    const before = accepted()
    const result = await work()
    await expect.poll(accepted).toBeGreaterThan(before)
    return result
  }

  it('wakes the peer, which sends its undelivered messages', async () => {
    await own.stop()
    await peer.admin.send(room, 'held back')
    await until(async () => (await peer.backoffs()).includes(own.serverName))
    await own.restart()

    const args = ['wake', '--yes', '--json', '--signing-key', own.signingKeyFile, ...world.flags]
    const { code, json } = await expectAccepted(() => runDestinations(own.clientUrl, own.admin.token, args))
    expect(json).toMatchObject({
      plan: { origin: own.serverName, destinations: 1, ready: true },
      sweep: { origin: own.serverName },
      destinations: [{ server: peer.serverName, outcome: 'reachable', cause: null }],
    })
    expect(code).toBe(0)
    await expect.poll(peer.backoffs).toEqual([])
    await expect.poll(() => own.admin.messages(room)).toContain('held back')
  })

  it('stores when it woke others', async () => {
    const context = testContext({ flags: { ...world.settings, signingKeyFile: own.signingKeyFile } })
    const admin = await adminSessionAt(context, own.clientUrl, { token: own.admin.token })
    const wokeAt = () => context.use(homeserverStore).get(admin.id).wokeAt
    const wake = await prepareWake(admin, null)
    expect(wokeAt()).toBeNull()
    const { sweep } = await (await wake.start()).finished
    expect(wokeAt()).toBeGreaterThanOrEqual(sweep.startedAt)
  })

  describe.each([
    ['as it is spelled', (name) => name],
    ['in lower case', (name) => name.toLowerCase()],
    ['in upper case', (name) => name.toUpperCase()],
  ])('with the origin given %s', (_how, typed) => {
    const signing = () =>
      testContext({ flags: { ...world.settings, origin: typed(own.serverName), signingKeyFile: own.signingKeyFile } })

    it('plans a wake as the homeserver spells it', async () => {
      const admin = await adminSessionAt(signing(), own.clientUrl, { token: own.admin.token })
      expect((await prepareWake(admin, null)).plan).toMatchObject({ origin: own.serverName, ready: true })
    })

    it('signs a check', async () => {
      const report = await expectAccepted(() => checkServer(signing(), peer.serverName))
      expect(report.findings.filter(({ code }) => code.startsWith('send.'))).toEqual([])
    })

    it('signs a sweep, and its rerun', async () => {
      const request = { name: 'Signed', targets: [{ server: peer.serverName.toLowerCase(), hintMs: 1 }] }
      const context = signing()
      const report = await expectAccepted(async () => (await startSweep(context, request)).finished)
      expect(report.destinations).toMatchObject([{ outcome: 'reachable', cause: null }])
      await expectAccepted(async () => (await rerunWithoutHints(context, report.sweep.id)).finished)
    })
  })

  it('tests a join that the peer really answers', async () => {
    const closed = await peer.admin.createRoom({ preset: 'private_chat' })
    const args = ['room', closed, '--via', peer.serverName, '--homeserver', own.clientUrl, '--json', ...world.flags]
    await runCli([...args, '--signing-key', own.signingKeyFile], { env: { FEDLENS_TOKEN: own.admin.token } })
    const answers = peer
      .log()
      .split('\n')
      .filter((line) => line.includes(`/make_join/%21${closed.slice(1, 9)}`))
    expect(answers).toContainEqual(expect.stringContaining(`{${own.serverName}} Processed request`))
  })
})
