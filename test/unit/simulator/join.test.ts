import { expect, it } from 'vitest'
import { inventRoom, roomOfSweep } from '../../../electron/features/simulator/join.ts'
import { runJoin } from '../../../electron/features/simulator/run.ts'
import { JoinResult } from '../../../shared/api/simulator.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { JOIN_DEFAULTS } from '../../../shared/simulator/scenarios.ts'

const live = (server) => ({ server, isLive: true, attemptMs: 100, hintMs: 0 })
const dead = (server, hintMs) => ({ server, isLive: false, attemptMs: 10_000, hintMs })
const byHints = ({ runs }) => Object.fromEntries(runs.map((run) => [run.hints, run]))
const join = (members, change) => runJoin({ ...JOIN_DEFAULTS, ...change }, { members, notices: [] })

it('reaches the live servers at the times that the queue order gives', async () => {
  const runs = byHints(await join([dead('a', DAY_MS), live('b'), dead('c', DAY_MS), live('d')], { concurrency: 1 }))
  expect(runs.honest.reachedMs).toEqual({ p50: 100, p90: 200, p99: 200, all: 200 })
  expect(runs.none.reachedMs).toMatchObject({ p50: 10_100, all: 20_200 })
  expect(runs.lying.reachedMs).toMatchObject({ p50: 20_100, all: 20_200 })
})

it('keeps to the concurrency', async () => {
  const members = ['a', 'b', 'c', 'd', 'e'].map(live)
  expect(byHints(await join(members, { concurrency: 2 })).none.reachedMs).toMatchObject({ p50: 200, all: 300 })
})

it('spends one attempt on a server hinted for a week, and a whole schedule on it otherwise', async () => {
  const runs = byHints(await join([dead('a', 7 * DAY_MS)]))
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

it('makes the same room from the same seed only', () => {
  const room = (seed) => inventRoom({ ...JOIN_DEFAULTS, servers: 50, seed })
  expect(room(1)).toEqual(room(1))
  expect(room(1)).not.toEqual(room(2))
})

const swept = (server, listed, outcome, rest) => ({
  ...{ server, listed, outcome, hintMs: 0, attemptedAt: 1000, finishedAt: 1250, retry: null },
  ...rest,
})

it("takes a sweep's servers in their listed order, and says which it left out", () => {
  const room = roomOfSweep([
    swept('b', 1, 'throttled'),
    swept('a', 0, 'unreachable', { hintMs: DAY_MS }),
    swept('c', 2, 'deferred'),
  ])
  expect(room.members).toEqual([
    { server: 'a', isLive: false, attemptMs: 250, hintMs: DAY_MS },
    { server: 'b', isLive: true, attemptMs: 250, hintMs: 0 },
  ])
  expect(room.notices).toEqual(['Left out: 1 server that the sweep did not try.'])
})

it("uses a sweep's own intervals where it had no hints, and refuses one that tried nobody", () => {
  const room = roomOfSweep([swept('a', 0, 'unreachable', { retry: { intervalMs: HOUR_MS } })])
  expect(room).toMatchObject({ members: [{ hintMs: HOUR_MS }], notices: [expect.stringContaining('no hints')] })
  expect(() => roomOfSweep([swept('a', 0, 'not-tried')])).toThrow('tried no server')
})
