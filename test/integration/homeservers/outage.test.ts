import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { inspectDestination } from '../../../electron/features/homeserver/polls.ts'
import { HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus, STALL_MS } from '../../../shared/homeserver/catch-up.ts'
import { adminSessionAt, runDestinations } from '../../support/admin-api.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { failingRow, insertDestinations } from '../../support/destinations.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startPair } from '../../support/synapse-pair.ts'

const skipped = lacks('An outage between two Synapses', 'synapse')
const dataDir = scratchDir()
let pair

const onA = (...args) =>
  runDestinations(pair.a.clientUrl, pair.alice.token, [...args, ...pair.flags, '--json'], { dataDir })
const catchUpOfB = async () => (await onA('show', pair.b.serverName)).json.catchUp

describe.skipIf(skipped)('an outage between two Synapses', () => {
  beforeAll(async () => void (pair = await startPair()))
  afterAll(() => pair?.stop())

  it('shows the undelivered rooms, resets only the server that answers again, and follows it to zero', async () => {
    const { a, b, bob, rooms } = pair
    const dead = `localhost:${await reservePort()}`
    insertDestinations(a, [failingRow(dead, { retry_interval: HOUR_MS })])
    await pair.outage(rooms.slice(0, 2), 'missed')

    const shown = (await onA('show', b.serverName)).json
    expect(shown).toMatchObject({ state: 'backing-off', retryIntervalMs: 10 * MINUTE_MS })
    expect(shown.nextAttemptAt).toBe((await pair.rowOfB()).retry_last_ts + 10 * MINUTE_MS)
    expect(shown.catchUp).toMatchObject({ rooms: 3, roomsOwed: 2, status: 'waiting' })
    expect(Object.fromEntries(shown.rooms.map(({ name, owed }) => [name, owed]))).toEqual({
      Kitchen: true,
      Garden: true,
      Attic: false,
    })
    expect((await onA('triage', '--yes')).json.destinations.map(({ reset }) => reset)).toEqual([false, false])

    await b.restart()
    const dry = await onA('triage')
    expect(dry.json.destinations).toContainEqual(
      expect.objectContaining({ server: b.serverName, outcome: 'reachable', reset: false }),
    )
    expect(dry.stderr).toContain('Add --yes to reset 1 destination.')
    expect((await pair.rowOfB()).retry_interval).toBe(10 * MINUTE_MS)

    const { code, json } = await onA('triage', '--yes')
    expect(code).toBe(0)
    expect(json.destinations).toMatchObject([
      { server: b.serverName, outcome: 'reachable', cause: null, reset: true },
      { server: dead, outcome: 'unreachable', cause: 'connect.refused', reset: false },
    ])
    await expect.poll(catchUpOfB).toMatchObject({ roomsOwed: 0, status: 'caught-up', delivered: 2 })
    for (const room of rooms.slice(0, 2)) await expect.poll(() => bob.messages(room)).toEqual(['before', 'missed'])
    expect((await onA('resets')).json.resets).toMatchObject([{ server: b.serverName, result: 'recovered' }])
    expect((await onA('list', '--state', 'failing')).json.destinations).toMatchObject([
      { server: dead, retryIntervalMs: HOUR_MS },
    ])
  })

  it('reports a reset that fails again, and builds hints that a sweep takes', async () => {
    const { a, b, bob, rooms } = pair
    await pair.outage([rooms[2]], 'missed too')
    expect((await onA('reset', b.serverName, '--yes')).json.destinations).toMatchObject([
      { server: b.serverName, reset: true },
    ])
    await expect.poll(async () => (await onA('resets')).json.resets[0].result).toBe('failed-again')

    const hints = await onA('hints', '--room', rooms[2])
    expect(hints.json).toEqual({
      servers_in_room: [a.serverName, b.serverName].sort(),
      retry_hints: { [b.serverName]: { retry_after: 10 * MINUTE_MS } },
    })
    expect((await onA('hints', '--room', `#attic:${a.serverName}`)).json).toEqual(hints.json)
    expect(await onA('hints', '--room', '!nowhere:test')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is not in the room'),
    })
    const swept = await runCli(['sweep', '-', '--json', '--timeout', '60', ...pair.flags], { input: hints.stdout })
    expect(swept.json.destinations).toMatchObject([
      { server: a.serverName, outcome: 'reachable' },
      // No working server shares its port, so its failure is unconfirmed.
      { server: b.serverName, hintMs: 10 * MINUTE_MS, retry: { source: 'grace', intervalMs: 5 * MINUTE_MS } },
    ])

    await b.restart()
    await onA('reset', b.serverName, '--yes')
    await expect.poll(() => bob.messages(rooms[2])).toContain('missed too')
    await expect.poll(catchUpOfB).toMatchObject({ roomsOwed: 0 })
  })

  it('wakes A with a transaction signed as B, with no admin access to A', async () => {
    const { a, b, bob, rooms } = pair
    const onB = (...args) => runDestinations(b.clientUrl, bob.token, [...args, ...pair.flags, '--json'])
    const wake = (keyFile, ...args) => onB('wake', '--signing-key', keyFile, ...args)
    await bob.send(rooms[0], 'hello')
    await expect.poll(() => pair.alice.messages(rooms[0])).toContain('hello')
    await expect.poll(async () => (await onB('show', a.serverName)).json.catchUp.status).toBe('caught-up')
    await pair.outage([rooms[0]], 'held back')
    await b.restart()

    const wrongKey = await wake(a.signingKeyFile, '--yes')
    expect(wrongKey).toMatchObject({
      code: 1,
      json: { sweep: null },
      stderr: expect.stringContaining('is not one that'),
    })
    const dry = await wake(b.signingKeyFile)
    expect(dry).toMatchObject({ code: 0, json: { plan: { ready: true, destinations: 1 }, sweep: null } })
    expect((await pair.rowOfB()).retry_interval).toBe(10 * MINUTE_MS)

    const { code, json } = await wake(b.signingKeyFile, '--yes')
    expect(code).toBe(0)
    expect(json).toMatchObject({
      sweep: { origin: b.serverName },
      destinations: [{ server: a.serverName, outcome: 'reachable' }],
    })
    // Before B is read: reading may make B backfill from A, which would clear the backoff too.
    await expect.poll(pair.rowOfB).toMatchObject({ retry_interval: 0 })
    await expect.poll(catchUpOfB).toMatchObject({ roomsOwed: 0 })
    await expect.poll(() => bob.messages(rooms[0])).toContain('held back')
  })
})

describe.skipIf(skipped)('an outage with a backoff of over an hour', () => {
  beforeAll(async () => void (pair = await startPair({ federation: { destination_min_retry_interval: '2h' } })))
  afterAll(() => pair?.stop())

  it('is stalled, not caught up, when a reset leaves rooms undelivered', async () => {
    const { a, b, alice, bob, rooms } = pair
    await pair.outage(rooms, 'missed')
    await b.restart()
    await onA('reset', b.serverName, '--yes')
    await expect.poll(() => bob.messages(rooms[0])).toContain('missed')
    await expect.poll(catchUpOfB).toMatchObject({ roomsOwed: 2 })

    let aheadMs = 0
    const context = testContext({ flags: pair.settings, clock: { ...systemClock, now: () => Date.now() + aheadMs } })
    const admin = await adminSessionAt(context, a.clientUrl, { token: alice.token })
    const status = async () => catchUpStatus((await inspectDestination(admin, b.serverName)).destination)
    expect(await status()).toBe('catching-up')
    aheadMs = STALL_MS
    expect(await status()).toBe('stalled')
  })
})
