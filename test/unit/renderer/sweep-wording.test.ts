import { expect, it } from 'vitest'
import {
  comparisonAnswer as compareAnswer,
  deferralForecast,
  orderLabel,
  sideLabels,
  sweepAnswer,
} from '../../../renderer/screens/sweeps/wording.ts'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import { compareSweeps } from '../../../shared/sweep/compare.ts'
import { timelineOf } from '../../../shared/sweep/timeline.ts'
import { madeUp, reportOf } from '../../support/recordings.ts'

function sideOf(servers, heading) {
  const report = reportOf(servers, heading)
  return { ...report, timeline: timelineOf(report) }
}

const alive = (endMs, name = 'alive.test') => madeUp(name, { times: [-100, -99, -98, 0].map((ms) => endMs + ms) })
const dead = (hintMs) => madeUp('dead.test', { times: [0, 1, null, 5], cause: 'connect.refused', hintMs })

it('accounts for deferred servers, which did not fail to answer', () => {
  const { timeline } = sideOf([alive(10), madeUp('later.test', { deferred: true })])
  expect(sweepAnswer(timeline).rest).toBe('This sweep is partial: it deferred 1 of 2 servers.')
})

it('says how soon the live servers answered only of a whole sweep', () => {
  const live = Array.from({ length: 10 }, (_, index) => alive(100, `${index}.test`))
  expect(sweepAnswer(sideOf(live).timeline).rest).toContain('99%')
  expect(sweepAnswer(sideOf([...live, madeUp('left.test')]).timeline).rest).not.toContain('99%')
})

it("marks a partial sweep's side", () => {
  const cancelled = sideOf([madeUp('dead.test'), alive(300)], { order: 'listed', status: 'cancelled' })
  expect(sideLabels([sideOf([alive(100), dead(HOUR_MS)]), cancelled])).toEqual([
    'With hints',
    'Without hints (partial)',
  ])
})

it('speaks of hint order only where there are hints', () => {
  const plain = sideOf([alive(10), dead(0)])
  const reordered = { ...plain, destinations: plain.destinations.map((one) => ({ ...one, listed: 1 - one.order })) }
  const hinted = [alive(10), dead(HOUR_MS)]
  expect([sideOf(hinted), sideOf(hinted, { order: 'listed' }), plain, reordered].map(orderLabel)).toEqual([
    'In hint order',
    'In listed order',
    'In listed order',
    'In order of retry interval',
  ])
})

it('says beforehand how many servers will be deferred, and how many asked for that', () => {
  expect(deferralForecast({ total: 3, deferred: 3, stated: 0 }).headline).toBe('Every server will be deferred')
  expect(deferralForecast({ total: 3, deferred: 2, stated: 1 })).toEqual({
    headline: '2 of 3 servers will be deferred',
    rest: expect.stringContaining('1 server asked for a pause'),
  })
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
