import { once } from 'node:events'
import { createServer } from 'node:https'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { countEach } from '../../../electron/features/homeserver/polls.ts'
import { resetDestinations } from '../../../electron/features/homeserver/resets.ts'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus, queueWaitMs } from '../../../shared/homeserver/catch-up.ts'
import { adminSessionAt, runDestinations } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { scratchDir } from '../../support/scratch.ts'
import { lacksWorkers, startSynapseWithSender } from '../../support/synapse-workers.ts'
import { testCa } from '../../support/test-ca.ts'

const PEERS = 6
const dataDir = scratchDir()
let synapse, admin, room, peers, names

const run = (args, options = { dataDir }) => runDestinations(synapse.clientUrl, admin.token, args, options)

/** A server that takes transactions, unless it `isDown`. `calledAt` is when the first came. */
async function startPeer(pem) {
  const server = createServer(pem, (request, response) => {
    peer.calledAt ??= Date.now()
    request.resume().on('end', () => {
      response.writeHead(peer.isDown ? 502 : 200, { 'content-type': 'application/json' }).end('{"pdus":{}}')
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const peer = { name: `localhost:${server.address().port}`, stop: () => server.close().closeAllConnections() }
  return peer
}

/** Leaves Synapse's tables as an outage does: a backoff from each of these, and a new undelivered message. */
async function addUndelivered(servers) {
  await admin.send(room, 'missed')
  const [ordering] = synapse.query('SELECT max(stream_ordering) FROM events')
  for (const server of servers) {
    synapse.query(`
      INSERT INTO destinations (destination, retry_last_ts, retry_interval, failure_ts, last_successful_stream_ordering)
      VALUES ('${server}', ${Date.now()}, ${HOUR_MS}, ${Date.now()}, ${ordering - 1});
      INSERT INTO destination_rooms (destination, room_id, stream_ordering) VALUES ('${server}', '${room}', ${ordering})`)
  }
}

/** Counts the rooms of these, on a clock that can be put forward. */
async function openReader(servers) {
  const time = { aheadMs: 0 }
  const clock = { ...systemClock, now: () => Date.now() + time.aheadMs }
  const context = testContext({ dataDir, clock, flags: { timeoutSeconds: 60 } })
  const session = await adminSessionAt(context, synapse.clientUrl, { token: admin.token })
  return { time, session, read: () => countEach(session, servers) }
}

describe.skipIf(lacksWorkers('Synapse with workers'))('Synapse on Postgres and Redis, with a sender worker', () => {
  beforeAll(async () => {
    const pem = await (await testCa()).issue('localhost')
    peers = await Promise.all(Array.from({ length: PEERS }, () => startPeer(pem)))
    names = peers.sort((a, b) => (a.name < b.name ? -1 : 1)).map(({ name }) => name)
    peers[2].isDown = true
    synapse = await startSynapseWithSender({ tls: false })
    admin = await synapse.registerAdmin()
    room = await admin.createRoom({ name: 'Kitchen' })
    await addUndelivered(names)
    await synapse.startSender()
  })
  afterAll(async () => {
    await synapse?.stop()
    peers?.forEach((peer) => peer.stop())
  })

  it('says that resets wait for their turn, in every command', async () => {
    const { stdout, stderr } = await run(['reset', '--all', '--yes', '--follow', '7'])
    expect(stdout).toMatch(/Waiting for its turn, about [^]*\nQueued: 6\.\n$/)
    expect(stderr).toMatch(/Queued: 6 destinations\. The longest wait is about 1 min/)

    const behind = await run(['behind', '--json'])
    const waits = behind.json.destinations.map(({ catchUp }) => catchUp.waitMs)
    expect(behind.json.destinations.map(({ catchUp }) => catchUp.status)).toEqual(Array(PEERS).fill('queued'))
    expect(waits.map((waitMs) => Math.round((waitMs - waits[0]) / (5 * SECOND_MS)))).toEqual([0, 1, 2, 3, 4, 5])
    expect(behind.stderr).not.toMatch(/stalled|restart that/i)

    const queued = { queued: true, waitMs: expect.any(Number) }
    expect((await run(['show', names[3]])).stdout).toMatch(/waiting for its turn[^]*The wait is about/)
    expect((await run(['list', '--json'])).json.destinations).toMatchObject(Array(PEERS).fill(queued))
    expect((await run(['resets', '--json'])).json.resets).toMatchObject(Array(PEERS).fill(queued))
    expect(peers.filter(({ calledAt }) => calledAt)).toEqual([])
  })

  // These run while the worker's next round is awaited. No row here has an undelivered room, so Synapse calls none of them.
  describe('lists', () => {
    const list = async (...args) => (await run(['list', '--json', ...args], {})).json
    const listed = async (...args) => (await list(...args)).destinations.map(({ server }) => server.split('.')[0])

    beforeAll(() => {
      const at = Date.now()
      synapse.query(`
        INSERT INTO destinations (destination, retry_last_ts, retry_interval, failure_ts, last_successful_stream_ordering)
        VALUES ('null.order.test', NULL, NULL, NULL, NULL), ('a_b.order.test', 0, 0, NULL, 3),
          ('Z.order.test', ${at - 3}, ${3 * HOUR_MS}, ${at - 20}, NULL), ('axb.order.test', ${at - 1}, ${HOUR_MS}, ${at - 30}, 1),
          ('m.order.test', ${at - 2}, ${HOUR_MS}, ${at - 10}, 2);
        INSERT INTO destinations (destination)
        SELECT (ARRAY['p', 'P', 'p-'])[n % 3 + 1] || n || '.pages.test' FROM generate_series(1, 2500) AS n`)
    })

    it.each([
      ['destination', 'Z a_b axb m', 'null m axb a_b'],
      ['retry_last_ts', 'a_b null Z m', 'axb m Z a_b'],
      ['retry_interval', 'a_b null axb m', 'Z axb m a_b'],
      ['failure_ts', 'a_b null axb Z', 'm Z axb a_b'],
      ['last_successful_stream_ordering', 'Z null axb m', 'a_b m axb Z'],
    ])('by %s with an empty value as the least, and names by their bytes', async (column, forwards, backwards) => {
      const page = (dir) => listed('--filter', '.ORDER.', '--order-by', column, '--dir', dir, '--limit', '4')
      expect([await page('f'), await page('b')]).toEqual([forwards.split(' '), backwards.split(' ')])
    })

    it('the longest intervals first among thousands with none, from any place', async () => {
      const longest = ['--order-by', 'retry_interval', '--dir', 'b']
      expect(await listed(...longest, '--from', '1', '--limit', '2')).toEqual(['axb', 'm'])
    })

    it('what a filter spells, which is no pattern', async () => {
      expect(await listed('--filter', 'a_b', '--limit', '5')).toEqual(['a_b'])
    })

    it("every row once, though the pages follow the database's collation", async () => {
      const inPostgres = synapse.query(
        "SELECT destination FROM destinations WHERE destination LIKE '%.pages.test' ORDER BY 1",
      )
      const { destinations } = await list('--filter', '.pages.')
      expect(inPostgres).not.toEqual(inPostgres.toSorted())
      expect(destinations.map(({ server }) => server)).toEqual(inPostgres.toSorted())
    })
  })

  it(
    'calls none stalled while the worker wakes them by name, and foresees the last turn',
    async () => {
      const { read } = await openReader(names)
      const seen = new Set()
      const foreseen = []
      async function statuses() {
        const destinations = await read()
        destinations.forEach((destination) => seen.add(catchUpStatus(destination)))
        const waitMs = queueWaitMs(destinations.at(-1), Date.now())
        if (waitMs !== null && catchUpStatus(destinations[1]) === 'caught-up') foreseen.push(Date.now() + waitMs)
        return destinations.map(catchUpStatus)
      }
      await expect
        .poll(statuses, { interval: SECOND_MS, timeout: 3 * MINUTE_MS })
        .toEqual(peers.map(({ isDown }) => (isDown ? 'waiting' : 'caught-up')))

      expect(seen).not.toContain('stalled')
      expect(peers.toSorted((a, b) => a.calledAt - b.calledAt)).toEqual(peers)
      expect(Math.abs(foreseen[0] - peers.at(-1).calledAt)).toBeLessThan(10 * SECOND_MS)
      const { resets } = (await run(['resets', '--json'])).json
      expect(resets.reverse().map(({ result }) => result)).toEqual(
        peers.map(({ isDown }) => (isDown ? 'failed-again' : 'recovered')),
      )
    },
    4 * MINUTE_MS,
  )

  it('calls a reset stalled once its turn has passed, when the worker is not running', async () => {
    await synapse.stopSender()
    const { time, session, read } = await openReader([names[2]])
    await resetDestinations(session, [names[2]])
    const statusAfter = async (ms) => ((time.aheadMs = ms), (await read()).map(catchUpStatus)[0])
    expect(await statusAfter(10 * SECOND_MS)).toBe('queued')
    expect(await statusAfter(90 * SECOND_MS)).toBe('stalled')
  })
})
