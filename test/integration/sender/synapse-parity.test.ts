import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest'
import { synapseSenderPolicy } from '../../../electron/core/backoff/policy.ts'
import { nextSchedule } from '../../../electron/core/backoff/schedule.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { startFederationProxy } from '../../support/federation-proxy.ts'
import { lacks } from '../../support/programs.ts'
import { senderRig, US } from '../../support/sender.ts'
import { startSynapse } from '../../support/synapse.ts'

const SETTINGS = { minMs: 100, multiplier: 2, maxMs: 2000 }
const policy = synapseSenderPolicy(SETTINGS)
const ROOMS = ['ant', 'bee', 'cat', 'dog', 'elk', 'fox']

/** A sends, B is the one that goes down, and C stays up. Returns what B then receives, a list for each transaction. */
async function outageScript(federation) {
  for (const room of ROOMS) await federation.say('A', room, 'before')
  await federation.takeDown()
  await federation.say('A', 'dog', 'superseded')
  await federation.failUntilTheLongestInterval('dog')
  await federation.say('A', 'elk', 'only')
  await federation.say('A', 'bee', 'question')
  await federation.say('A', 'ant', 'first')
  await federation.kickB('cat')
  await federation.say('C', 'cat', 'not for B')
  await federation.say('A', 'dog', 'newest')
  await federation.say('A', 'ant', 'second')
  await federation.say('C', 'bee', 'answer')
  await federation.say('C', 'fox', "not A's business")
  return federation.restartAndRecover()
}

function ourSender() {
  const rig = senderRig({ policy, periodicWakeUp: true })
  const labels = new Map()
  for (const room of ROOMS) rig.rooms.setServers(room, [US, 'B', 'C'])

  function say(who, room, text) {
    labels.set(rig.say(room, who === 'A' ? US : who), `${room}: ${text}`)
    rig.wait(SECOND_MS)
  }

  return {
    say,
    takeDown: () => rig.failures.set('B', { kind: 'overloaded' }),
    failUntilTheLongestInterval(room) {
      while (rig.store.schedule('B').intervalMs < SETTINGS.maxMs) say('A', room, 'anyone there?')
    },
    kickB(room) {
      say('A', room, 'leave')
      rig.rooms.setServers(room, [US, 'C'])
    },
    restartAndRecover() {
      rig.restart()
      rig.sent.length = 0
      rig.failures.clear()
      rig.sender.notifyServerUp('B')
      rig.wait(10 * SECOND_MS)
      return rig
        .delivered()
        .flatMap(({ destination, pdus }) => (destination === 'B' ? [pdus.map((pdu) => labels.get(pdu))] : []))
    },
  }
}

const until = (condition) => vi.waitUntil(condition, { timeout: 120_000, interval: 50 })

async function realSynapse({ a, b, c, proxy }) {
  const users = { A: await a.registerAdmin(), B: await b.register('b'), C: await c.register('c') }
  const destination = `/_synapse/admin/v1/federation/destinations/${b.serverName}`
  const roomPath = (room) => `/_matrix/client/v3/rooms/${encodeURIComponent(ids[room])}`
  const admin = (path) => users.A.request('GET', destination + path)
  const newestOwed = async () => Math.max(...(await admin('/rooms')).rooms.map((room) => room.stream_ordering))
  const isCaughtUp = async () => (await newestOwed()) <= (await admin('')).last_successful_stream_ordering
  const joined = async (user, room) => (await user.request('GET', `${roomPath(room)}/joined_members`)).joined

  const ids = {}
  for (const room of ROOMS) {
    const visibility = { type: 'm.room.history_visibility', content: { history_visibility: 'joined' } }
    ids[room] = await users.A.createRoom({ initial_state: [visibility] })
    for (const user of [users.B, users.C]) await user.join(ids[room], a.serverName)
    // This request waits until the joiner has the room's full state.
    for (const user of [users.B, users.C]) await until(async () => users.C.id in (await joined(user, room)))
  }

  async function say(who, room, text) {
    const before = await newestOwed()
    await users[who].send(ids[room], text)
    await until(async () => (await users[who === 'A' ? 'C' : 'A'].messages(ids[room])).includes(text))
    if (who === 'A') await until(async () => (await newestOwed()) > before)
  }

  return {
    say,
    async takeDown() {
      await until(isCaughtUp)
      proxy.isOpen = false
    },
    async failUntilTheLongestInterval(room) {
      for (let n = 0; (await admin('')).retry_interval < SETTINGS.maxMs; n++) await say('A', room, `anyone there? ${n}`)
    },
    async kickB(room) {
      await users.A.request('POST', `${roomPath(room)}/kick`, { user_id: users.B.id })
      await until(async () => !(users.B.id in (await joined(users.C, room))))
    },
    async restartAndRecover() {
      await a.stop()
      proxy.transactions.length = 0
      proxy.isOpen = true
      await a.restart()
      // 400 is "nothing to reset": Synapse's own wake-up at start-up came first.
      await users.A.request('POST', `${destination}/reset_connection`, {}).catch((error) => {
        if (error.status !== 400) throw error
      })
      await until(isCaughtUp)
      const label = ({ room_id, content }) =>
        `${ROOMS.find((room) => ids[room] === room_id)}: ${content.body ?? content.membership}`
      const fromA = proxy.transactions.filter(({ origin, pdus }) => origin === a.serverName && pdus.length > 0)
      return fromA.map(({ pdus }) => pdus.map(label))
    },
  }
}

describe.skipIf(lacks('Sender parity', 'synapse'))('one outage, played by a real Synapse and by our sender', () => {
  const servers = {}
  let fromSynapse

  beforeAll(async () => {
    const federation = {
      destination_min_retry_interval: SETTINGS.minMs,
      destination_retry_multiplier: SETTINGS.multiplier,
      destination_max_retry_interval: SETTINGS.maxMs,
    }
    const proxy = (servers.proxy = await startFederationProxy())
    const options = { a: { config: { federation } }, b: { serverName: proxy.serverName, tls: false }, c: {} }
    await Promise.all(Object.keys(options).map(async (name) => (servers[name] = await startSynapse(options[name]))))
    proxy.upstreamPort = servers.b.port
    fromSynapse = await outageScript(await realSynapse(servers))
  })
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())))

  it('catches up on the same rooms in the same order, with the same events', async () => {
    expect(fromSynapse).toEqual([['elk: only'], ['bee: answer'], ['cat: leave'], ['dog: newest'], ['ant: second']])
    expect(await outageScript(ourSender())).toEqual(fromSynapse)
  })

  it("keeps Synapse's intervals within our policy's range", () => {
    const name = servers.b.serverName
    const failure = new RegExp(`Connection to ${name} was unsuccessful .*backoff now (\\d+)`, 'g')
    // A request from B may clear the backoff in between, which starts the sequence again.
    const sequences = servers.a
      .log()
      .split(`Marking origin '${name}' as up`)
      .map((part) => Array.from(part.matchAll(failure), ([, ms]) => Number(ms)))
    const intervals = sequences.find((sequence) => sequence.includes(SETTINGS.maxMs))
    const ours = (previous, draw) =>
      nextSchedule(previous, { kind: 'overloaded' }, { now: 0, policy, random: () => draw }).schedule.intervalMs

    expect(intervals.at(0)).toBe(ours(null, 0))
    expect(intervals.length).toBeGreaterThanOrEqual(4)
    intervals.slice(1).forEach((intervalMs, index) => {
      const previous = { intervalMs: intervals[index], failures: index + 1 }
      // Synapse rounds down where we round to the nearest.
      expect(intervalMs).toBeGreaterThanOrEqual(ours(previous, 0) - 1)
      expect(intervalMs).toBeLessThanOrEqual(ours(previous, 1))
    })
  })
})
