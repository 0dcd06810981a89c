import { describe, expect, it } from 'vitest'
import { comparisonOf } from '../../../electron/cli/print-sweeps.ts'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import { milestones } from '../../../shared/sweep/series.ts'
import { timelineOf } from '../../../shared/sweep/timeline.ts'
import { madeUp, reportOf } from '../../support/recordings.ts'

const alive = (name, endMs = 100) => madeUp(name, { times: [-100, -99, -98, 0].map((ms) => endMs + ms) })
const dead = (name, rest) => madeUp(name, { times: [0, 1, null, 5], cause: 'connect.refused', ...rest })

const WHOLE = reportOf([alive('a'), alive('b', 900), dead('c', { hintMs: HOUR_MS })])
const rerun = (servers, status = 'finished') => reportOf(servers, { id: 2, rerunOf: 1, order: 'listed', status })

describe('a partial sweep', () => {
  it.each([
    ['cancelled', madeUp('b'), 'was cancelled'],
    ['interrupted', madeUp('b'), 'was interrupted'],
    ['running', madeUp('b'), 'is still running'],
    ['finished', madeUp('b'), 'did not try 1 of 3 servers'],
    ['finished', madeUp('b', { deferred: true }), 'deferred 1 of 3 servers'],
  ])('that is %s is labelled, and gives no timings and no change (%#)', (status, untried, reason) => {
    const partial = rerun([alive('a'), untried, dead('c')], status)
    const { first, second, hints, summary, changes } = comparisonOf(WHOLE, partial)
    expect(milestones(timelineOf(partial))).toEqual([])
    expect([first.partial, second.partial, hints, changes]).toEqual([false, true, null, []])
    expect(first.timings.reached99Ms).toBe(900)
    expect(Object.values(second.timings)).toEqual(Array(5).fill(null))
    expect(`${summary.headline} ${summary.rest}`).toContain(reason)
  })

  it('is named on whichever side it is', () => {
    const partial = rerun([alive('a'), madeUp('b'), madeUp('c')], 'cancelled')
    expect(comparisonOf(WHOLE, partial).summary).toEqual({
      headline: 'The second sweep is partial, so the times cannot be compared.',
      rest: 'It was cancelled and did not try 2 of 3 servers. Both sweeps tried 1 server, with the same result.',
    })
    expect(comparisonOf(partial, WHOLE).summary.headline).toMatch(/^The first sweep is partial/)
    expect(comparisonOf(partial, partial).summary.headline).toMatch(/^Both sweeps are partial/)
  })

  it('can be timed against one that left out the same few servers, as for their private addresses', () => {
    const room = (endMs, untried) => [
      ...Array.from({ length: 19 }, (_, n) => (n === untried ? madeUp(`${n}`) : alive(`${n}`, endMs))),
      dead('c', { hintMs: HOUR_MS }),
    ]
    const { first, second, summary } = comparisonOf(reportOf(room(100, 0)), rerun(room(300, 0)))
    expect([first.timings.reached99Ms, second.timings.reached99Ms, second.partial]).toEqual([100, 300, true])
    expect(summary).toEqual({
      headline: expect.stringContaining('3.0×'),
      rest: expect.stringContaining('Both left out the same server.'),
    })
    for (const other of [rerun(room(300, 1)), rerun(room(300, 0), 'cancelled')])
      expect(comparisonOf(reportOf(room(100, 0)), other)).toMatchObject({
        hints: null,
        second: { timings: { durationMs: null } },
      })
  })

  it('claims no equal results where no server was tried by both', () => {
    const none = rerun(['a', 'b', 'c'].map((name) => madeUp(name, { deferred: true })))
    expect(comparisonOf(WHOLE, none).summary.rest).toBe(
      'It deferred 3 of 3 servers. No server was tried by both sweeps.',
    )
  })
})

describe("a comparison's headline", () => {
  const headlineWith = (...servers) => comparisonOf(WHOLE, reportOf(servers)).summary.headline

  it.each([
    [[alive('a'), alive('b'), dead('c')], 'No server was added or removed, came back, died or changed cause.'],
    [[alive('a'), alive('b')], '1 server was removed.'],
    [[alive('a'), dead('c'), alive('x'), alive('y'), dead('z')], '3 servers were added and 1 was removed.'],
    [
      [dead('a'), dead('c', { cause: 'tls.expired' }), alive('x')],
      '1 server died, 1 changed cause, 1 was added and 1 was removed.',
    ],
    [
      [alive('a'), alive('b'), madeUp('c', { deferred: true }), alive('x')],
      '1 server was added. The second sweep is partial, so the times cannot be compared.',
    ],
  ])('counts every kind of change (%#)', (servers, headline) => {
    expect(headlineWith(...servers)).toBe(headline)
  })

  it('does not credit the order with how fast servers answered once they were started', () => {
    const slow = madeUp('b', { times: [850, 851, 852, 2700] })
    expect(comparisonOf(WHOLE, rerun([alive('a'), slow, dead('c')])).hints.headline).toContain('cannot tell')
  })

  it('says when only one sweep is deep', () => {
    const deep = reportOf([alive('a'), alive('b'), dead('c')], { deep: true })
    expect(comparisonOf(WHOLE, deep).summary.rest).toContain('Only one sweep is deep')
  })

  it('gives the changes beside the effect of hints', () => {
    const { summary } = comparisonOf(WHOLE, rerun([alive('a'), alive('b', 2700), alive('c')]))
    expect(summary).toEqual({
      headline: expect.stringContaining('3.0×'),
      rest: expect.stringContaining('1 server came back.'),
    })
  })
})
