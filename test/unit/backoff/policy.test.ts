import { describe, expect, it } from 'vitest'
import {
  CONDUWUIT_POLICY,
  DENDRITE_POLICY,
  synapseSenderPolicy,
  TUWUNEL_POLICY,
} from '../../../electron/core/backoff/policy.ts'
import { nextSchedule } from '../../../electron/core/backoff/schedule.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'

/**
 * The intervals in seconds after each of `failures` failures. The first is at `startSeconds`, and each of the others
 * as soon as its interval ends. A draw of a third is a jitter of 1.
 */
function intervals(policy, failures, startSeconds = 0) {
  let schedule = null
  return Array.from({ length: failures }, () => {
    const now = schedule?.nextAttemptAt ?? startSeconds * 1000
    schedule = nextSchedule(schedule, { kind: 'failure' }, { now, random: () => 1 / 3, policy }).schedule
    return schedule.intervalMs / 1000
  })
}

it("doubles Synapse's interval from ten minutes to a week", () => {
  const seconds = intervals(synapseSenderPolicy(SYNAPSE_DEFAULTS), 12)
  expect(seconds.slice(0, 3)).toEqual([600, 1200, 2400])
  expect(seconds.slice(-3)).toEqual([307_200, 604_800, 604_800])
})

it("doubles Dendrite's from two seconds, and gives up when its 16 retries have failed", () => {
  const seconds = intervals(DENDRITE_POLICY, 17)
  expect(seconds.slice(0, 3)).toEqual([2, 4, 8])
  expect(seconds.slice(-2)).toEqual([65_536, Infinity])
})

it("squares conduwuit's up to a day", () => {
  const seconds = intervals(CONDUWUIT_POLICY, 23)
  expect(seconds.slice(0, 3)).toEqual([180, 720, 1620])
  expect(seconds.slice(-3)).toEqual([79_380, 86_400, 86_400])
})

describe("Tuwunel's interval", () => {
  it('is 15 s until the first 3-minute window ends, and then 12 minutes, 108 minutes and a day', () => {
    expect(intervals(TUWUNEL_POLICY, 16)).toEqual([...Array(12).fill(15), 720, 6480, 86_400, 86_400])
  })

  it.each([170, -10])('counts windows of the clock, from a first failure at %d s', (startSeconds) => {
    expect(intervals(TUWUNEL_POLICY, 4, startSeconds)).toEqual([15, 720, 6480, 86_400])
  })

  it.each([
    [179, 15],
    [360, 1620],
    [3600, 79_380],
    [3780, 86_400],
  ])('after a second failure %d s later is %d s', (laterSeconds, seconds) => {
    const fail = (schedule, now) =>
      nextSchedule(schedule, { kind: 'failure' }, { now, random: () => 0, policy: TUWUNEL_POLICY }).schedule
    expect(fail(fail(null, 0), laterSeconds * 1000).intervalMs).toBe(seconds * 1000)
  })
})

it.each([
  [{ multiplier: 1 }, /multiplier of 1 is a linear policy/],
  [{ multiplier: 0.5 }, /does not grow/],
  [{ multiplier: NaN }, /does not grow/],
  [{ maxMs: 600_000 }, /longest interval of 10 min is a linear policy/],
  [{ minMs: 0 }, /stays 0/],
])('refuses %o with the reason', (change, reason) => {
  expect(() => synapseSenderPolicy({ ...SYNAPSE_DEFAULTS, ...change })).toThrow(reason)
})
