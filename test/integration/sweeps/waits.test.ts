import { describe, expect, it } from 'vitest'
import { DEFAULT_POLICY } from '../../../electron/core/backoff/policy.ts'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { withAttribution, examine } from '../../../electron/features/check/examine.ts'
import { json, page } from '../../../electron/features/demo/lab/server.ts'
import { LOCAL_PROBLEMS } from '../../../electron/features/local-network/problems.ts'
import { resumeSweep, startSweep } from '../../../electron/features/sweep/start.ts'
import { serverObserver } from '../../../electron/features/watch/observe.ts'
import { Watcher } from '../../../electron/features/watch/watcher.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { testContext } from '../../support/context.ts'
import { labOf, targetsOf } from '../../support/sweeping.ts'
import { startWatch } from '../../support/watching.ts'

/** It starts no check of its own. */
function idleWatcher(context) {
  const watcher = new Watcher(context, {
    name: 'app',
    policy: DEFAULT_POLICY,
    ignoreBackoff: false,
    observe: () => new Promise(() => {}),
  })
  return watcher
}

async function setUp(servers) {
  const { lab, network } = await labOf(...servers)
  const context = testContext({ flags: { ...lab.settings, timeoutSeconds: 60 } })
  const start = (some, request) => startSweep(context, { name: 'room', targets: targetsOf(some), ...request })
  const schedules = context.use(scheduleStore)
  return {
    lab,
    network,
    context,
    start,
    sweep: async (some = servers, request = {}) => (await start(some, request)).finished,
    async watch(server, depth = 'quick') {
      const { list } = context.use(idleWatcher)
      list.add(new Set([server]))
      const observation = await context.use(serverObserver)(server, { depth }, new AbortController().signal)
      list.record(observation, false)
      return observation.examination.attempt
    },
    stored: (server) => schedules.get('own', server),
    makeDue: (server) => schedules.set('own', server, { ...schedules.get('own', server), nextAttemptAt: 0 }),
  }
}

const FORCED = { settings: { ignoreBackoff: true } }

describe('answers that differ from request to request', () => {
  const PATHS = { version: '/v1/version', keys: '/_matrix/key/', send: '/v1/send/', invite: '/v2/invite/' }
  const answering = (replies) => (request) =>
    replies[Object.keys(PATHS).find((name) => request.path.includes(PATHS[name]))]
  const pause = (status, seconds = 7200) => page(status, undefined, { 'retry-after': String(seconds) })
  const inBody = json(429, { errcode: 'M_LIMIT_EXCEEDED', retry_after_ms: 2 * HOUR_MS })
  const blocksFedlens = (request) =>
    request.path.includes(PATHS.keys)
      ? request.headers['user-agent'].startsWith('Fedlens')
        ? page(403)
        : pause(429)
      : undefined

  // The answers; then the cause, what its detail says, and whether a wait of two hours was stated.
  const CASES = [
    [answering({ keys: page(404), send: pause(429) }), 'http.rate-limited', 'wait of 2 h', true],
    [answering({ keys: page(404), send: pause(503) }), 'http.rate-limited', 'wait of 2 h', true],
    [answering({ keys: page(404), send: inBody }), 'http.rate-limited', 'wait of 2 h', true],
    [answering({ version: page(404), keys: page(500), send: pause(429) }), 'http.rate-limited', 'wait of 2 h', true],
    [answering({ keys: page(502), send: pause(429) }), 'http.rate-limited', 'wait of 2 h', true],
    [answering({ keys: pause(429), send: page(500) }), 'http.rate-limited', 'wait of 2 h', true],
    [blocksFedlens, 'http.rate-limited', 'wait of 2 h', true],
    [answering({ keys: page(404), send: page(500) }), 'http.bad-gateway', '(500 Internal', false],
    [
      answering({ keys: page(404), send: json(500, { errcode: 'M_UNKNOWN', error: 'Oops' }) }),
      'http.bad-gateway',
      'an internal error (500 Oops',
      false,
    ],
    [answering({ keys: page(404), send: page(502) }), 'http.bad-gateway', '(502 Bad Gateway', false],
    [answering({ keys: page(502), send: page(500) }), 'http.bad-gateway', '(502 Bad Gateway', false],
    [answering({ send: page(500), invite: pause(429) }), 'http.bad-gateway', '(500 Internal', true],
  ]
  const servers = CASES.map(([intercept], index) => ({ name: `s${index}.test`, intercept }))

  const WAYS = {
    async 'a sweep'({ sweep }) {
      return (await sweep()).destinations
    },
    async 'a deep sweep'({ sweep }) {
      return (await sweep(servers, { deep: true })).destinations
    },
    'a watch': ({ watch }) => Promise.all(servers.map(({ name }) => watch(name))),
    async 'a check'({ context }) {
      const reports = await Promise.all(servers.map(({ name }) => checkServer(context, name)))
      return reports.map(({ findings: [root] }) => ({ cause: root.code, detail: root.message }))
    },
  }

  it.each(Object.keys(WAYS))("give %s one request's cause and detail, and every stated wait", async (way) => {
    const world = await setUp(servers)
    const startedAt = Date.now()
    const results = (await WAYS[way](world)).map(({ cause, detail }, index) => ({
      cause,
      detail,
      isHeld: world.stored(servers[index].name)?.statedUntil >= startedAt + 2 * HOUR_MS,
    }))
    expect(results).toEqual(
      CASES.map(([, cause, words, isHeld]) => ({ cause, detail: expect.stringContaining(words), isHeld })),
    )
  })

  it("never let another request's short wait stand in for a failure's backoff", async () => {
    const intercept = answering({ send: page(500), invite: pause(429, 5) })
    const { sweep, stored } = await setUp([{ name: 'a.test', intercept, hintMs: DAY_MS }])
    const [{ finishedAt, detail }] = (await sweep()).destinations
    expect(detail).toMatch(/500 Internal.*invite.* 5 s/)
    expect(stored('a.test')).toMatchObject({ source: 'hint', intervalMs: DAY_MS, statedUntil: finishedAt + 5000 })
  })

  it.each([
    ['fails', page(502)],
    ['asks for less', pause(429, 60)],
  ])('keep the longest wait of several addresses, where another %s', async (_name, other) => {
    const { lab, context, sweep, stored } = await setUp([])
    const ways = {
      swept: (name) => sweep([{ name }], { deep: true }),
      checked: (name) => checkServer(context, name),
    }
    const startedAt = Date.now()
    for (const [way, run] of Object.entries(ways)) {
      // Each of the two addresses gets one of them.
      for (const [index, replies] of [
        [other, pause(429)],
        [pause(429), other],
      ].entries()) {
        const name = `${way}${index}.test`
        const intercept = ({ path }) => (path.includes(PATHS.send) ? replies.shift() : undefined)
        lab.set({ name, ipv6: true, intercept })
        await run(name)
        expect(stored(name)?.statedUntil ?? 0, name).toBeGreaterThanOrEqual(startedAt + 2 * HOUR_MS)
      }
    }
  })

  it.each([
    [{ send: pause(429) }, 'throttled'],
    [{ send: page(500), invite: pause(429) }, 'not-tried'],
  ])('keep their wait through a problem on this computer (%#)', async (replies, outcome) => {
    const { network } = await setUp([{ name: 'a.test', intercept: answering(replies) }])
    const examination = await examine(network(), 'a.test')
    expect(examination.failures.hasStatedWait).toBe(true)
    expect(withAttribution(examination, { kind: 'local', problem: LOCAL_PROBLEMS.congested('link') })).toMatchObject({
      attempt: { outcome },
      result: { kind: 'stated-wait', wait: { ms: 2 * HOUR_MS } },
    })
  })

  it('are not believed behind a refused certificate, where anybody may give them', async () => {
    const intercept = answering({ keys: pause(429, 604_800) })
    const { context, stored } = await setUp([{ name: 'a.test', fault: 'tls.self-signed', intercept }])
    expect((await checkServer(context, 'a.test')).findings[0].code).toBe('tls.self-signed')
    expect(stored('a.test')).toBeNull()
  })
})

describe('a failure that no working server confirms', () => {
  const WEEK_MS = 7 * DAY_MS
  const CLOSED = ['a.test', 'b.test'].map((name) => ({ name, fault: 'connect.refused', hintMs: WEEK_MS }))
  const LIVE = { name: 'live.test' }
  const SHORT = { intervalMs: 5 * MINUTE_MS, source: 'grace' }

  it('gets the first short wait however often it comes, and its hint once it is confirmed', async () => {
    const { lab, sweep, stored, makeDue } = await setUp(CLOSED)
    for (const failures of [1, 2]) {
      const report = await sweep(CLOSED, FORCED)
      expect(report.notices).toEqual([expect.stringContaining('2 failures are unconfirmed')])
      expect(report.destinations).toMatchObject([{ retry: { ...SHORT, failures } }, { retry: { ...SHORT, failures } }])
    }

    lab.set(LIVE)
    makeDue('a.test')
    expect((await sweep([LIVE, ...CLOSED])).notices).toEqual([])
    expect(stored('a.test')).toMatchObject({ intervalMs: WEEK_MS, source: 'hint', failures: 3 })
  })

  it('gets the same when its sweep is resumed', async () => {
    const { context, start, stored } = await setUp(CLOSED)
    const running = await start(CLOSED)
    running.stop()
    const resumed = await resumeSweep(context, (await running.finished).sweep.id)
    await resumed.finished
    expect(stored('a.test')).toMatchObject(SHORT)
  })

  it('grows no schedule in a watch or a check, but is counted', async () => {
    const { lab } = await labOf(...CLOSED)
    const watch = startWatch(lab)
    await watch.add(...CLOSED.slice(0, 1))
    for (const failures of [1, 2, 3, 4]) {
      const retry = { intervalMs: SHORT.intervalMs, source: SHORT.source, failures }
      expect(watch.servers()).toMatchObject([{ retry, failure: { detail: expect.stringContaining('unconfirmed') } }])
      await watch.nextCheck()
    }
    const { context, sweep, stored } = await setUp(CLOSED)
    await sweep()
    const before = stored('a.test')
    await checkServer(context, 'a.test')
    expect(stored('a.test')).toEqual(before)
  })
})
