import { describe, expect, it } from 'vitest'
import { runJoin } from '../../../electron/features/simulator/run.ts'
import { JoinResult } from '../../../shared/api/simulator.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { JOIN_DEFAULTS } from '../../../shared/simulator/scenarios.ts'
import { joinHeadline, shownRuns } from '../../../shared/simulator/summary.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'

const tried = (outcome, tookMs, hintMs) => ({ outcome, hintMs, attemptedAt: 1000, finishedAt: 1000 + tookMs })
const live = (hintMs = 0) => tried('reachable', 100, hintMs)
/** With the wait that Fedlens itself gives a server at its first failure. */
const dead = (hintMs = 0) => ({ ...tried('unreachable', 10_000, hintMs), retry: { intervalMs: 5 * MINUTE_MS } })
const untried = (outcome, hintMs = 0) => ({ outcome, hintMs, attemptedAt: null, finishedAt: null })
const many = (length, server) => Array(length).fill(server)

/** Simulates a sweep of these servers, which it queued in the reverse of their listed order. */
async function join(servers, change, sweep) {
  const destinations = servers.map((server, listed) => ({ ...server, server: `${listed}.test`, listed })).reverse()
  const swept = { sweep: { id: 2, realm: 'own', status: 'finished', rerunOf: null, ...sweep }, destinations }
  return JoinResult.parse(await runJoin({ ...JOIN_DEFAULTS, sweepId: 2, ...change }, swept))
}

const byHints = ({ runs }) => Object.fromEntries(runs.map(({ hints, ...run }) => [hints, run]))
const labelsOf = (result) => shownRuns(result).map(({ label }) => label)

it('reaches the live servers at the times that the queue order gives', async () => {
  const runs = byHints(await join([dead(DAY_MS), live(), dead(DAY_MS), live()], { concurrency: 1 }))
  expect(runs.honest.reachedMs).toEqual({ p50: 100, p90: 200, p99: 200, all: 200 })
  expect(runs.none.reachedMs).toMatchObject({ p50: 10_100, all: 20_200 })
  expect(runs.lying.reachedMs).toMatchObject({ p50: 20_100, all: 20_200 })
})

it('keeps to the concurrency', async () => {
  const members = many(5, live())
  expect(byHints(await join(members, { concurrency: 2 })).none.reachedMs).toMatchObject({ p50: 200, all: 300 })
})

it('spends one attempt on a server hinted for a week, and a whole schedule on it otherwise', async () => {
  const runs = byHints(await join([dead(7 * DAY_MS)]))
  expect(runs.honest.deadAttempts).toBe(1)
  // From 10 minutes, growing by 2.8 at most and 1.6 at least, a week holds 8 to 14 attempts.
  expect(runs.none.deadAttempts).toBeGreaterThanOrEqual(8)
  expect(runs.none.deadAttempts).toBeLessThanOrEqual(14)
  expect(runs.lying.deadAttempts).toBe(runs.none.deadAttempts)
})

it.each([0, 0.25, 1])('makes a room with a share of %d dead, and a valid result for it', async (deadShare) => {
  const result = JoinResult.parse(await runJoin({ ...JOIN_DEFAULTS, servers: 200, deadShare }))
  expect(result).toMatchObject({ dead: 200 * deadShare, live: 200 * (1 - deadShare) })
})

it('makes the same room from the same seed only', async () => {
  const times = async (seed) => byHints(await runJoin({ ...JOIN_DEFAULTS, servers: 50, seed })).none.reachedMs
  expect(await times(1)).toEqual(await times(1))
  expect(await times(1)).not.toEqual(await times(2))
})

it.each([1, 2, 3])('gives a server the same random draws in every run, with seed %d', async (seed) => {
  const { honest, none } = byHints(await join([dead(HOUR_MS), ...many(300, dead())], { seed, concurrency: 1000 }))
  // The one hint skips the two or three intervals below an hour. No other server's attempts may change.
  expect(none.deadAttempts - honest.deadAttempts).toBeOneOf([1, 2, 3, 4])
})

describe('a sweep with no hints', () => {
  const plainList = [...many(30, dead()), live(), tried('throttled', 100, 0)]

  it("does not take Fedlens's own waits for hints, and says that it cannot compare", async () => {
    const result = await join(plainList, { concurrency: 1 })
    expect(result).toMatchObject({ live: 2, dead: 30, leftOut: 0, hintSource: 'none' })
    expect(byHints(result).honest).toEqual(byHints(result).none)
    expect(labelsOf(result)).toEqual(['Without hints'])
    expect(joinHeadline(result)).toBe(
      'This sweep has no hints, so it cannot show what they save. Without hints, 90% of 2 live servers are reached within 5 min.',
    )
  })

  it('can assume a hint of a week for each dead server, and says so', async () => {
    const result = await join(plainList, { concurrency: 1, assumeHints: true })
    expect(result.hintSource).toBe('assumed')
    expect(byHints(result).honest).toMatchObject({ deadAttempts: 30, reachedMs: { all: 200 } })
    expect(labelsOf(result)).toEqual(['Assumed hints', 'Without hints', 'Hints that lie'])
    expect(joinHeadline(result)).toMatch(/^With assumed hints, 90% of 2 live servers are reached within 200 ms;/)
  })

  it('points from a run without hints to the sweep that it repeats', async () => {
    expect((await join(plainList, {}, { rerunOf: 1 })).notices).toEqual([expect.stringContaining('sweep 1')])
  })
})

describe('a sweep that did not try every server', () => {
  it('says so first, and does not call the room free of dead servers', async () => {
    const result = await join([live(), ...many(3, untried('deferred'))])
    expect(result).toMatchObject({ live: 1, dead: 0, leftOut: 3 })
    expect(joinHeadline(result)).toMatch(/^This sweep tried only 1 of 4 servers, so .* None of those has a hint/)
    expect(result.notices).toEqual([expect.stringMatching(/3 deferred servers/)])
  })

  it.each(['cancelled', 'interrupted', 'running'])('counts no hint of a server left out, when %s', async (status) => {
    const result = await join([live(), dead(), untried('not-tried', DAY_MS)], {}, { status })
    expect(result).toMatchObject({ leftOut: 1, hintSource: 'none' })
    expect(joinHeadline(result)).toMatch(/^This sweep tried only 2 of 3 servers/)
  })

  it('does not call dead a server that asked for a pause', async () => {
    const retry = { intervalMs: HOUR_MS, nextAttemptAt: 0, failures: 0, source: 'retry-after' }
    const { notices } = await join([live(), { ...untried('deferred'), retry }])
    expect(notices).toEqual(['Left out: 1 server that asked for a pause.'])
  })

  it('is refused if it tried none', async () => {
    await expect(join([untried('not-tried'), untried('deferred')])).rejects.toThrow('tried no server')
  })
})

describe("a sweep's hints", () => {
  it('apply only to the servers that have one', async () => {
    const result = await join([dead(7 * DAY_MS), dead(), live(HOUR_MS), live()], { concurrency: 1 })
    expect(result.hintSource).toBe('sweep')
    expect(byHints(result).honest.reachedMs).toMatchObject({ p50: 10_100, all: 10_200 })
    expect(result.notices).toEqual([expect.stringMatching(/1 of 2 dead servers.* 1 of 2 live servers/)])
  })

  it('are cut to the longest interval, with a notice, but still order the queue in full', async () => {
    const synapse = { ...SYNAPSE_DEFAULTS, maxMs: 2 * DAY_MS }
    // The first is the hint in MSC4136's own example.
    const result = await join([dead(604_800_000_000), live(3 * DAY_MS)], { synapse, concurrency: 1 })
    expect(byHints(result).honest).toMatchObject({ deadAttempts: 4, reachedMs: { all: 100 } })
    expect(result.notices).toContainEqual(expect.stringMatching(/longest interval, 2 d, for 1 dead server/))
  })

  it('cost attempts where they are shorter than the first interval, with a notice', async () => {
    const result = await join(many(20, dead(MINUTE_MS)))
    expect(byHints(result).honest.deadAttempts).toBeGreaterThan(byHints(result).none.deadAttempts)
    expect(result.notices).toEqual([expect.stringMatching(/first interval, 10 min, for 20 dead servers/)])
  })

  it.each([
    ['no server is dead', [live(HOUR_MS), live()], /^No server is dead, so hints have nothing to save/],
    ['no server is alive', [dead(HOUR_MS)], /^No server is alive/],
    ['nothing queues', [dead(HOUR_MS), live()], /^With or without hints, .* No server waits for a connection/],
  ])('are not credited with speed where %s', async (_, servers, headline) => {
    expect(joinHeadline(await join(servers))).toMatch(headline)
  })
})
