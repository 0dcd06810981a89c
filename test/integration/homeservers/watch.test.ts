import { describe, it } from 'vitest'
import { acquaint, deliver } from '../../pairs/truth.ts'
import { openWorld } from '../../pairs/world.ts'
import { runCli } from '../../support/cli.ts'
import { lacks } from '../../support/programs.ts'
import { startPair } from '../../support/synapse-pair.ts'
import { startWatchCommand } from '../../support/watch-command.ts'

/** `fedlens watch` on a homeserver, with only that homeserver's metrics. */
async function startWatch(test, url, token, flags, dataDir) {
  const watch = await startWatchCommand(test, ['--homeserver', url, ...flags], {
    dataDir,
    env: { FEDLENS_TOKEN: token },
  })
  return { ...watch, metrics: () => watch.metrics('fedlens_watch_homeserver_') }
}

describe.skipIf(lacks('Watching a real Synapse', 'synapse')).concurrent('a watch', { timeout: 400_000 }, () => {
  it('alerts on a peer that is up again but held back, on the stall after a reset, and on its end', async (test) => {
    const { expect } = test
    const pair = await startPair({ federation: { destination_min_retry_interval: '2h' } })
    test.onTestFinished(() => pair.stop())
    const { a, b, alice, bob, rooms } = pair
    const watchA = (dataDir) => startWatch(test, a.clientUrl, alice.token, pair.flags, dataDir)
    await pair.outage(rooms, 'missed')

    const first = await watchA()
    expect((await first.next('status')).message).toContain('cannot tell')
    await expect
      .poll(first.metrics)
      .toMatchObject({ owed_rooms: 3, failing_destinations: 1, held_back_destinations: 0 })
    expect(await first.metrics()).not.toHaveProperty('reaches_out')

    await b.restart()
    expect(await first.next('held-back')).toMatchObject({
      server: a.serverName,
      destinations: [b.serverName],
      cause: 'backoff.active',
      message: expect.stringContaining('in 3 rooms'),
      detail: expect.stringMatching(/retries in (1 h 5\d min|2 h).*fedlens destinations triage/),
    })
    expect(await first.metrics()).toMatchObject({ held_back_destinations: 1, stuck_rooms: 3 })
    expect(await first.stop()).toMatchObject({ code: 0 })
    expect(first.events()).toEqual(['status', 'held-back'])
    expect((await pair.rowOfB()).retry_interval, 'a watch resets nothing').toBe(2 * 3_600_000)

    const second = await watchA(first.dataDir)
    expect(await second.next('status')).toMatchObject({ cause: 'backoff.active' })
    await alice.request('POST', `/_synapse/admin/v1/federation/destinations/${b.serverName}/reset_connection`, {})
    expect(await second.next('stalled')).toMatchObject({
      destinations: [b.serverName],
      message: expect.stringContaining('in 2 rooms'),
    })
    expect(await second.metrics()).toMatchObject({ stalled_destinations: 1, held_back_destinations: 0, reaches_out: 1 })

    await a.restart()
    expect(await second.next('caught-up')).toMatchObject({ destinations: [b.serverName] })
    for (const room of rooms) await expect.poll(() => bob.messages(room)).toContain('missed')
    await expect.poll(second.metrics).toMatchObject({ stalled_destinations: 0, owed_rooms: 0 })
    expect(second.events().filter((event) => !event.endsWith('readable'))).toEqual(['status', 'stalled', 'caught-up'])
  })

  it('tells a homeserver that is cut off from one bad route, and says when it cannot be read', async (test) => {
    const { expect } = test
    const world = await openWorld()
    test.onTestFinished(() => world.close())
    const [own, one, other] = await Promise.all([world.add(), world.add(), world.add()])
    const rooms = [await acquaint(own, one), await acquaint(own, other)]
    const names = [one.serverName, other.serverName].sort()
    const watchOwn = (dataDir) => startWatch(test, own.clientUrl, own.admin.token, world.flags, dataDir)

    const first = await watchOwn()
    expect((await first.next('status')).message).toContain(`reached ${names.join(' and ')} in its last test.`)
    await first.stop()

    // It was known, so a watch that starts while it is down keeps running and alerts.
    await own.stop()
    expect(await runCli(['watch', '--homeserver', own.clientUrl], { env: { FEDLENS_TOKEN: 'x' } })).toMatchObject({
      code: 1,
    })
    const watch = await watchOwn(first.dataDir)
    expect((await watch.next('unreadable')).detail).toContain('refused')
    expect(await watch.metrics()).toEqual({ readable: 0 })

    own.see({ [one.serverName]: [], [other.serverName]: [] })
    await own.restart()
    for (const room of rooms) await own.admin.send(room, 'held back')
    expect(await watch.next('cut-off')).toMatchObject({
      cause: 'outbound.unreachable',
      destinations: names,
      message: expect.stringContaining('this computer can reach'),
    })
    await expect
      .poll(watch.metrics)
      .toMatchObject({ readable: 1, reaches_out: 0, owed_rooms: 2, held_back_destinations: 0 })

    own.see({ [other.serverName]: [] })
    await watch.next('reconnected')
    expect([await watch.next('held-back'), await watch.next('held-back')]).toMatchObject([
      { destinations: [one.serverName], cause: 'backoff.active' },
      {
        destinations: [other.serverName],
        cause: 'outbound.unreachable',
        detail: expect.stringContaining('would not help'),
      },
    ])
    await own.reset(one)
    await deliver(own, one, rooms[0])
    expect(await watch.next('caught-up')).toMatchObject({ destinations: [one.serverName] })

    await own.admin.request('POST', '/_matrix/client/v3/logout', {})
    expect((await watch.next('unreadable')).detail).toMatch(/token/)
    const events = [
      'unreadable',
      'readable',
      'cut-off',
      'reconnected',
      'held-back',
      'held-back',
      'caught-up',
      'unreadable',
    ]
    expect(watch.events()).toEqual(events)
    expect((await watch.stop()).stderr).not.toContain(own.admin.token)
  })
})
