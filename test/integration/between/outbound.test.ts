import { afterAll, beforeAll, describe, it, vi } from 'vitest'
import { between, failing, gistOf, HEALTHY } from '../../pairs/ask.ts'
import { logged } from '../../pairs/logs.ts'
import { OUTBOUND_FAULTS, prepareOutboundFaults } from '../../pairs/outbound-faults.ts'
import { settingIn } from '../../pairs/setting.ts'
import { acquaint, deliver, realStatus } from '../../pairs/truth.ts'
import { openWorld } from '../../pairs/world.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { lacks } from '../../support/programs.ts'

const SLOW = { concurrent: true, timeout: 400_000 }

// A busy peer can exceed Synapse's 10 s timeout, so each test has its own, and few run at once.
vi.setConfig({ maxConcurrency: 3 })

let world

/** Diagnoses the faulty server from both sides, with a token and without. Returns the report that has its reason. */
async function diagnose(expect, own, peer, { code }, back) {
  const plain = code.startsWith('outbound.') ? 'outbound.unreachable' : code
  const [anonymous, asOwn, asPeer] = await Promise.all([
    between(world, own, peer),
    between(world, own, peer, { as: own }),
    between(world, peer, own, { as: peer, yes: true }),
  ])
  expect(gistOf(anonymous)).toEqual(failing(plain, own, ['broken', back]))
  expect(gistOf(asOwn)).toEqual(failing(plain, own, ['broken', back]))
  expect(gistOf(asPeer)).toEqual(failing(plain, own, [back, 'broken']))
  expect([asOwn.handover, asPeer.handover?.to]).toEqual([null, own.serverName])
  expect(own.log().includes('client/v3/keys/query'), 'asked for its reason without consent').toBe(false)
  expect(await own.backoffs()).toEqual([])

  const withReason = await between(world, own, peer, { as: own, yes: true })
  expect(gistOf(withReason)).toEqual(failing(code, own, ['broken', back]))
  expect(await own.backoffs()).toEqual([])
  expect(await peer.backoffs()).not.toContain(own.serverName)

  // 127.0.0.1, as one number.
  const row = `2130706433:${peer.port}`
  const { destinations } = await own.admin.request('GET', '/_synapse/admin/v1/federation/destinations')
  const isLeft = destinations.some(({ destination }) => destination === row)
  expect(isLeft).toBe(code.startsWith('outbound.') && code !== 'outbound.tls')
  expect(withReason.notes.join().includes(row)).toBe(isLeft)
  return withReason
}

/** After a join each way. The peer's log shows a refusal, or that it was kept waiting for one. */
async function expectLogs(expect, own, peer, { code, log }) {
  const gists = (await logged(own)).filter((gist) => !gist.startsWith('inbound.no-key'))
  expect(gists.length).toBeGreaterThan(0)
  for (const gist of gists) expect(gist).toMatch(log)
  const seen =
    code === 'federation.allow-list'
      ? /^federation.allow-list remote$/
      : /^(?:send.cannot-fetch-our-keys own\?|http.slow remote\?)$/
  await expect.poll(() => logged(peer, { about: own })).toContainEqual(expect.stringMatching(seen))
}

const realStatuses = (own, peer, room, back) =>
  Promise.all([realStatus(own, peer, room, 'broken'), realStatus(peer, own, room, back)])

saveObservationsIn('between')

describe.skipIf(lacks('Outbound requests of a real Synapse', 'synapse'))('a real Synapse', () => {
  beforeAll(async () => {
    world = await openWorld()
    await prepareOutboundFaults(world)
  })
  afterAll(() => world?.close())

  it.for(OUTBOUND_FAULTS)('with $name, at first contact', SLOW, async (fault, { expect }) => {
    const peer = await world.add()
    const own = await world.add({ sees: fault.sees?.(peer), config: fault.config?.() })
    const withReason = await diagnose(expect, own, peer, fault, 'broken')
    expect(await realStatuses(own, peer, null)).toEqual(['broken', 'broken'])
    await expectLogs(expect, own, peer, fault)

    // The joins have left it backing off, as a server with such a fault nearly always is.
    const again = await between(world, own, peer, { as: own, yes: true })
    expect(gistOf(again).problems).toEqual(gistOf(withReason).problems)
    await Promise.all([own.stop(), peer.stop()])
  })

  const WITH_MANY = OUTBOUND_FAULTS.filter(({ name }) => /no names|refuses|roots|blacklist/.test(name))
  it.for(WITH_MANY)(
    'with $name, logs a fault of its own once it has tried a few servers',
    SLOW,
    async (fault, { expect }) => {
      const peer = await world.add()
      const names = await Promise.all([1, 2, 3].map(() => world.newName()))
      const sees = (ports) => Object.fromEntries(names.map(({ serverName }) => [serverName, ports]))
      const own = await world.add({
        sees: sees(fault.sees?.(peer)[peer.serverName] ?? [peer.port]),
        config: fault.config?.(),
      })
      for (const { serverName } of names) await expect(own.admin.join('!room:a.test', serverName)).rejects.toThrow()
      expect(await logged(own)).toEqual([`${fault.code} own`])
      await Promise.all([own.stop(), peer.stop()])
    },
  )

  const FIXED = OUTBOUND_FAULTS.filter(({ name }) => /never answers|roots|blacklist|allow-list/.test(name))
  it.for(FIXED)('with $name, after the two have met, until it is fixed', SLOW, async (fault, { expect }) => {
    const [own, peer] = await Promise.all([world.add(), world.add()])
    const room = await acquaint(peer, own)
    own.see(fault.sees?.(peer) ?? {})
    await own.restartWith(fault.config?.() ?? {})

    // Each has the other's keys, so only an allow-list stops the way back.
    const back = fault.code === 'federation.allow-list' ? 'broken' : 'ok'
    const withReason = await diagnose(expect, own, peer, fault, back)
    expect(await realStatuses(own, peer, room, back)).toEqual(['broken', back])

    own.see({})
    await own.restartWith(fault.config ? settingIn(withReason) : {})
    await Promise.all([own.reset(peer), peer.reset(own)])
    await Promise.all([deliver(own, peer, room), deliver(peer, own, room)])
    expect(gistOf(await between(world, own, peer, { as: own }))).toEqual(HEALTHY)
    await Promise.all([own.stop(), peer.stop()])
  })
})
