import { readFileSync, writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, it } from 'vitest'
import { between, failing, gistOf, HEALTHY } from '../../pairs/ask.ts'
import { logged } from '../../pairs/logs.ts'
import { settingIn } from '../../pairs/setting.ts'
import { acquaint, deliver, joins, outage, realStatus } from '../../pairs/truth.ts'
import { openWorld } from '../../pairs/world.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { diagnoseAt } from '../../rooms/ask.ts'
import { lacks } from '../../support/programs.ts'
import { summaryOf } from '../../support/synapse-lines.ts'
import { until } from '../../support/until.ts'

const SLOW = { concurrent: true, timeout: 400_000 }
const OVER_A_MINUTE_MS = 61_000

let world, peer

saveObservationsIn('between')

describe.skipIf(lacks("What an admin's token adds", 'synapse'))('between two real Synapses', () => {
  beforeAll(async () => {
    world = await openWorld()
    peer = await world.add()
  })
  afterAll(() => world?.close())

  it('finds a sender that never ran, though joins work', SLOW, async ({ expect }) => {
    const own = await world.add({ config: { send_federation: false } })
    const room = await own.admin.createRoom()
    await own.admin.send(room, 'before they came')
    await peer.admin.join(room, own.serverName)
    expect(await joins(own, peer)).toBe(true)
    expect(gistOf(await between(world, own, peer, { as: own }))).toEqual(HEALTHY)

    expect(await realStatus(own, peer, room, 'broken')).toBe('broken')
    await sleep(3000)
    const early = await between(world, own, peer, { as: own })
    expect(gistOf(early)).toMatchObject({ verdict: 'ok', conclusive: false, directions: ['unknown', 'ok'] })
    const inRoom = () => diagnoseAt(own.clientUrl, own.admin.token, world.settings, room)
    expect(await inRoom()).toMatchObject({ verdict: 'ok', conclusive: false })

    await sleep(OVER_A_MINUTE_MS)
    const report = await between(world, own, peer, { as: own })
    expect(gistOf(report)).toEqual(failing('federation.not-sending', own, ['broken', 'ok']))
    expect(JSON.stringify(report)).not.toContain('before they came')
    expect((await inRoom()).findings).toMatchObject([{ code: 'federation.not-sending', side: own.serverName }])
    expect(await realStatus(peer, own, room, 'ok')).toBe('ok')
    // Its log has nothing of it, and says that it would not.
    expect(await summaryOf(own.log())).toMatchObject({
      findings: [],
      blindSpots: [expect.stringContaining('sender that is turned off')],
    })
    // Only the admin API shows it, and the report says so.
    const anonymous = await between(world, own, peer)
    expect(gistOf(anonymous)).toEqual(HEALTHY)
    expect(anonymous.notes.join()).toMatch(/sender that is not running.*not tested/)

    await own.restartWith(settingIn(report))
    await deliver(own, peer, room)
    expect(gistOf(await between(world, own, peer, { as: own }))).toEqual(HEALTHY)
  })

  it("finds a sender worker that has stopped, in the other's room", SLOW, async ({ expect }) => {
    const own = await world.add()
    const room = await acquaint(peer, own)
    await own.restartWith({ federation_sender_instances: ['sender1'] })
    expect(await realStatus(own, peer, room, 'broken')).toBe('broken')
    await sleep(OVER_A_MINUTE_MS)
    const report = await between(world, peer, own, { as: own })
    expect(gistOf(report)).toEqual(failing('federation.not-sending', own, ['ok', 'broken']))
    expect(await own.backoffs()).toEqual([])
  })

  it('takes no message from while the other was away for an unsent one', SLOW, async ({ expect }) => {
    const own = await world.add()
    const room = await acquaint(own, peer)
    await peer.admin.request('POST', `/_matrix/client/v3/rooms/${room}/leave`, {})
    const members = () => own.admin.request('GET', `/_synapse/admin/v1/rooms/${room}/members`)
    await until(async () => (await members()).total === 1)
    await own.admin.send(room, 'while they were away')
    await peer.admin.join(room, own.serverName)
    await sleep(OVER_A_MINUTE_MS)
    expect(gistOf(await between(world, own, peer, { as: own }))).toEqual(HEALTHY)
    expect((await diagnoseAt(own.clientUrl, own.admin.token, world.settings, room)).findings).toEqual([])
  })

  it('reads the backoff before its own requests clear it', SLOW, async ({ expect }) => {
    const own = await world.add()
    const room = await acquaint(own, peer)
    await outage(own, peer, room)

    const report = await between(world, own, peer, { as: own })
    expect(gistOf(report)).toEqual({
      ...HEALTHY,
      verdict: 'warning',
      problems: [`warning backoff.active ${own.serverName}`],
    })
    expect(report.standing).toMatchObject({ backoff: { retryIntervalMs: 600_000 }, rooms: 1, roomsOwed: 1 })
    expect(await own.backoffs()).toEqual([])
    await expect.poll(() => peer.admin.messages(room)).toContain('held back')
  })

  it('is failing while a backoff stands that nothing has cleared', SLOW, async ({ expect }) => {
    const [own, silent] = await Promise.all([world.add(), world.add({ resources: ['federation'] })])
    const room = await acquaint(own, silent)
    await outage(own, silent, room)

    const report = await between(world, own, silent, { as: own })
    const isCleared = (await own.backoffs()).length === 0
    expect([isCleared, gistOf(report)]).toEqual([false, failing('backoff.active', own, ['broken', 'unknown'])])
    expect(await realStatus(own, silent, room, 'broken')).toBe('broken')
    await own.reset(silent)
    expect(await realStatus(own, silent, room, 'ok')).toBe('ok')
  })

  it('finds that the public address leads to another installation', SLOW, async ({ expect }) => {
    const name = await world.newName()
    const [, own] = await Promise.all([
      world.add({ name }),
      world.add({ name: { ...name, port: undefined }, tls: false }),
    ])
    const expected = failing('keys.other-installation', own, ['broken', 'broken'])
    // One listener serves the keys. The other has only the client API.
    expect(gistOf(await between(world, own, peer, { as: own, url: own.url }))).toEqual(expected)
    expect(gistOf(await between(world, own, peer, { as: own }))).toEqual(expected)
    expect([await joins(own, peer), await joins(peer, own)]).toEqual([false, false])
    expect(await logged(own)).toEqual(['send.cannot-fetch-our-keys own?'])
    expect(await logged(peer, { about: own })).toContain('inbound.no-key null')
  })

  it('finds it where the other still has the true keys, and so accepts its requests', SLOW, async ({ expect }) => {
    const [own, other] = await Promise.all([world.add(), world.add()])
    const room = await acquaint(own, other)
    const impostor = await world.add({ name: { serverName: own.serverName } })
    other.see({ [own.serverName]: [impostor.port] })
    await other.restart()

    const settings = { connectTo: [`127.0.0.1:${own.port}:127.0.0.1:${impostor.port}`] }
    const report = await between(world, own, other, { as: own, settings })
    expect(gistOf(report)).toEqual(failing('keys.other-installation', own, ['ok', 'broken']))
    expect(await realStatus(own, other, room, 'ok')).toBe('ok')
    expect(await realStatus(other, own, room, 'broken')).toBe('broken')
  })

  it('finds a key that was replaced under its ID', SLOW, async ({ expect }) => {
    const own = await world.add()
    const room = await acquaint(peer, own)
    const [algorithm, version] = readFileSync(own.signingKeyFile, 'utf8').split(' ')
    writeFileSync(own.signingKeyFile, `${algorithm} ${version} ${'B'.repeat(43)}\n`)
    await own.restart()

    expect(gistOf(await between(world, own, peer))).toEqual(failing('keys.changed', own, ['broken', 'ok']))
    expect(await realStatus(own, peer, room, 'broken')).toBe('broken')
    await expect.poll(() => logged(own)).toEqual(['send.rejected-signature null'])
    expect(await logged(peer, { about: own })).toContain('inbound.bad-signature null')
    writeFileSync(own.signingKeyFile, `${algorithm} ${version}x ${'B'.repeat(43)}\n`)
    await own.restart()
    expect(gistOf(await between(world, own, peer))).toEqual(HEALTHY)
  })
})
