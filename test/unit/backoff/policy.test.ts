import { expect, it } from 'vitest'
import {
  CONDUWUIT_POLICY,
  DENDRITE_POLICY,
  synapseSenderPolicy,
  TUWUNEL_POLICY,
} from '../../../electron/core/backoff/policy.ts'
import { nextSchedule } from '../../../electron/core/backoff/schedule.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'

/** The intervals in seconds after each of `failures` failures. A draw of a third is a jitter of 1. */
function intervals(policy, failures) {
  let schedule = null
  return Array.from({ length: failures }, () => {
    schedule = nextSchedule(schedule, { kind: 'failure' }, { now: 0, random: () => 1 / 3, policy }).schedule
    return schedule.intervalMs / 1000
  })
}

it("doubles Synapse's interval from ten minutes to a week", () => {
  const seconds = intervals(synapseSenderPolicy(SYNAPSE_DEFAULTS), 12)
  expect(seconds.slice(0, 3)).toEqual([600, 1200, 2400])
  expect(seconds.slice(-3)).toEqual([307_200, 604_800, 604_800])
})

it("doubles Dendrite's from two seconds, and gives up at the 16th failure", () => {
  const seconds = intervals(DENDRITE_POLICY, 16)
  expect(seconds.slice(0, 3)).toEqual([2, 4, 8])
  expect(seconds.slice(-2)).toEqual([32_768, Infinity])
})

it("squares conduwuit's and Tuwunel's up to a day", () => {
  expect(intervals(CONDUWUIT_POLICY, 3)).toEqual([180, 720, 1620])
  expect(intervals(TUWUNEL_POLICY, 3)).toEqual([15, 720, 1620])
  expect(intervals(TUWUNEL_POLICY, 23).slice(-3)).toEqual([79_380, 86_400, 86_400])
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
