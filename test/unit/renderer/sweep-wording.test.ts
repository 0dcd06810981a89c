import { expect, it } from 'vitest'
import { comparisonAnswer as compareAnswer, sideLabels, sweepAnswer } from '../../../renderer/screens/sweeps/wording.ts'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import { compareSweeps } from '../../../shared/sweep/compare.ts'
import { countOutcomes } from '../../../shared/sweep/sweep.ts'
import { timelineOf } from '../../../shared/sweep/timeline.ts'
import { madeUp, reportOf } from '../../support/recordings.ts'

function sideOf(servers, heading) {
  const report = reportOf(servers, heading)
  report.sweep.counts = countOutcomes(report.destinations)
  return { ...report, timeline: timelineOf(report) }
}

const alive = (endMs, name = 'alive.test') => madeUp(name, { times: [0, 1, 2, endMs] })
const dead = (hintMs) => madeUp('dead.test', { times: [0, 1, null, 5], cause: 'connect.refused', hintMs })

it('accounts for deferred servers, which did not fail to answer', () => {
  const { sweep, timeline } = sideOf([alive(10), madeUp('later.test', { deferred: true })])
  expect(sweepAnswer(sweep, timeline).rest).toBe('1 was not due for a retry after an earlier attempt.')
})

it('knows a run with hints and its rerun after both were shared as recordings', () => {
  const sides = [sideOf([alive(100), dead(HOUR_MS)]), sideOf([dead(0), alive(300)], { order: 'listed' })]
  expect(sideLabels(sides)).toEqual(['With hints', 'Without hints'])
  expect(compareAnswer(sides, compareSweeps(...sides)).headline).toBe('Hints reached the live servers 3.0× as fast.')
})

it('says so where this computer slowed one of the two runs', () => {
  const sides = [sideOf([alive(100), dead(HOUR_MS)]), sideOf([dead(0), alive(300)], { order: 'listed' })]
  const restWith = (code) => {
    sides[1].network = { findings: [{ code, message: '' }], pace: [], pauses: [] }
    return compareAnswer(sides, compareSweeps(...sides)).rest
  }
  expect(restWith('local.congested')).toContain('slowed one of the runs')
  expect(restWith('local.no-ipv6')).not.toContain('slowed one of the runs')
})

it('credits hints with nothing where the servers differ', () => {
  const sides = [sideOf([alive(100), dead(HOUR_MS)]), sideOf([dead(0), alive(300, 'other.test')], { order: 'listed' })]
  expect(sideLabels(sides)).toEqual(['First', 'Second'])
})
