import { setImmediate as turn } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { Context } from '../../../electron/core/app/context.ts'
import { AdminError } from '../../../electron/core/homeserver-api/admin-error.ts'
import { emptyExamination } from '../../../electron/features/check/examine.ts'
import { openConnection } from '../../../electron/features/homeserver/connection.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { attachChannel } from '../../../electron/features/watch/channels/attach.ts'
import { AlertSendError } from '../../../electron/features/watch/channels/outbox.ts'
import { watchHomeserver } from '../../../electron/features/watch/homeserver/for-command.ts'
import { policyFor } from '../../../electron/features/watch/schedule.ts'
import { Watcher } from '../../../electron/features/watch/watcher.ts'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { scratchDir } from '../../support/scratch.ts'

const SERVERS = ['a.test', 'b.test']
const CHANNELS = ['one', 'two']
const PARTS = [...SERVERS, ...CHANNELS, 'disk', 'token', 'homeserver']
/** Longer than a channel's longest wait between two tries, and than the time that a disk needs to count as working. */
const LASTING_MS = 8 * MINUTE_MS

/** What each subject's alerts say, and the parts whose outage is its problem. */
const SUBJECTS = [
  ...SERVERS.map((server) => ({ events: ['down', 'recovered'], is: (alert) => alert.server === server, of: [server] })),
  { events: ['unreadable', 'readable'], is: () => true, of: ['token', 'homeserver'] },
  { events: ['degraded', 'restored'], is: ({ message }) => message.includes('store its results'), of: ['disk'] },
]

function examinationOf(server, isUp, now) {
  const { attempt, ...rest } = emptyExamination(server, now, isUp ? null : 'connect.refused', '')
  const assessment = { verdict: isUp ? 'ok' : 'failing', problems: [] }
  const result = { kind: isUp ? 'success' : 'failure' }
  return { ...rest, attempt: { ...attempt, outcome: isUp ? 'reachable' : 'unreachable' }, result, assessment }
}

/** The real watch, database and sign-in, on a virtual clock. Only the network is made up. */
function openWorld() {
  const [clock, dataDir, broken] = [new VirtualClock(Date.UTC(2030, 0)), scratchDir(), new Set()]
  const received = Object.fromEntries(CHANNELS.map((name) => [name, []]))
  const heartbeats = []
  let context, watcher

  async function adminApi({ url }) {
    if (broken.has('homeserver')) throw new AdminError('unreachable', 'The connection was refused.')
    if (broken.has('token')) return { status: 401, headers: {}, json: { errcode: 'M_UNKNOWN_TOKEN' } }
    const json = url.pathname.endsWith('/whoami') ? { user_id: '@admin:home.test' } : {}
    return { status: 200, headers: {}, json: { ...json, destinations: [], total: 0, rooms: [], users: [] } }
  }
  async function connect() {
    const connection = await openConnection(context, 'own', () => undefined)
    const http = (request) => connection.intercept(request, adminApi)
    return Object.assign(connection, { http, httpWithoutPauses: adminApi })
  }
  async function observe(server) {
    const examination = examinationOf(server, !broken.has(server), clock.now())
    return { examination, ifNotLocal: null, isLikelyLocal: false, signedFailure: null, keyProblem: null }
  }
  function attach(name, kind, take) {
    const send = async ({ alert }) => {
      if (broken.has(name)) throw new AlertSendError('it answered 400', { mayBeAboutAlert: name === 'two' })
      take(alert)
    }
    attachChannel(watcher, { id: name, kind, place: name }).outbox.sendWith({ name, send, close: () => undefined })
  }
  const applyDisk = () => context.db.pragma(`query_only = ${broken.has('disk')}`)

  return {
    broken,
    received,
    heartbeats,
    clock,
    close: () => context.close(),

    async start() {
      context = new Context({ dataDir, clock, random: () => 0.5, flags: { dns: NO_RESOLVER } })
      applyDisk()
      const only = new Set(SERVERS)
      const policy = policyFor(MINUTE_MS)
      watcher = new Watcher(context, { name: 'command', only, policy, ignoreBackoff: false, observe })
      for (const name of CHANNELS) attach(name, 'webhook', (alert) => received[name].push(alert))
      attach('heartbeat', 'heartbeat', () => heartbeats.push(clock.now()))
      watcher.add(only)
      const credentials = { kind: 'token', token: 'token' }
      const target = { address: 'http://home.test', sshHost: null, credentials, metricsUrls: [], connect }
      await watchHomeserver(watcher, target, () => false)
    },

    toggle(part) {
      if (!broken.delete(part)) broken.add(part)
      applyDisk()
    },

    /** A server's backoff is waited out first. */
    lastingMs() {
      const dueAt = Math.max(...watcher.status().servers.map(({ nextAttemptAt }) => nextAttemptAt))
      return Math.min(Math.max(0, dueAt - clock.now()), 2 * HOUR_MS) + LASTING_MS
    },

    async run(ms) {
      const until = clock.now() + ms
      do await turn()
      while (clock.step(until))
      clock.advanceTo(until)
    },
  }
}

const isSubsequence = (wanted, all) => all.reduce((at, one) => at + Number(one === wanted[at]), 0) >= wanted.length

const STEPS = fc.array(
  fc.record({
    toggles: fc.subarray(PARTS, { maxLength: 3 }),
    restarts: fc.constantFrom(false, false, true),
    // Null lasts.
    seconds: fc.constantFrom(null, null, 0, 1, 45, 100),
  }),
  { maxLength: 10, size: 'max' },
)

it('tells every channel of every lasting change, in order, whatever else fails, and of nothing that is healthy', async () => {
  await fc.assert(
    fc.asyncProperty(STEPS, async (steps) => {
      const world = openWorld()
      const { broken, received, heartbeats, clock } = world
      const everBroken = new Set()
      const expected = CHANNELS.map(() => SUBJECTS.map(() => []))
      const eventsOf = (channel, { events, is }) =>
        received[channel].filter((alert) => events.includes(alert.event) && is(alert)).map(({ event }) => event)

      async function take({ toggles, restarts, seconds }) {
        if (restarts) await world.close()
        for (const part of toggles) {
          if (!restarts) world.toggle(part)
          else if (!broken.delete(part)) broken.add(part)
          everBroken.add(part)
        }
        if (restarts) await world.start()
        if (seconds !== null) return world.run(seconds * SECOND_MS)
        await world.run(world.lastingMs())

        CHANNELS.forEach((channel, place) =>
          SUBJECTS.forEach((subject, index) => {
            const [problem, end] = subject.events
            const truth = subject.of.some((part) => broken.has(part)) ? problem : end
            // Only an alert that can be neither sent nor stored may be lost, and only to a restart.
            const wanted = expected[place][index]
            if (!(broken.has(channel) && broken.has('disk')) && truth !== (wanted.at(-1) ?? end)) wanted.push(truth)
            if (broken.has(channel)) return
            const events = eventsOf(channel, subject)
            expect(events.at(-1) ?? end, `the last that ${channel} heard of ${subject.of}`).toBe(truth)
            expect(isSubsequence(wanted, events), `${wanted} within ${events}`).toBe(true)
          }),
        )
        const isBeating = heartbeats.at(-1) > clock.now() - 2 * MINUTE_MS
        if (['disk', 'token', 'homeserver'].some((part) => broken.has(part))) expect(isBeating).toBe(false)
        else if (!CHANNELS.some((name) => broken.has(name))) expect(isBeating).toBe(true)
      }

      await world.start()
      try {
        await take({ toggles: [], restarts: false, seconds: 100 })
        for (const step of steps) await take(step)
        await take({ toggles: [...broken], restarts: false, seconds: null })
      } finally {
        await world.close()
      }

      for (const channel of CHANNELS) {
        for (const subject of SUBJECTS)
          if (!subject.of.some((part) => everBroken.has(part))) expect(eventsOf(channel, subject)).toEqual([])
        if (![...everBroken].some((part) => !CHANNELS.includes(part))) expect(received[channel]).toEqual([])
        // An alert comes twice only where the database could not note that it had been accepted.
        const times = received[channel].map(({ at }) => at)
        if (!everBroken.has('disk')) expect(times).toEqual(times.toSorted())
      }
    }),
    { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 30) },
  )
})
