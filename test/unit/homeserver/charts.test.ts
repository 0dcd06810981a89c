import { describe, expect, it } from 'vitest'
import { backlogSeries, steps, withGaps } from '../../../renderer/screens/homeserver/backlog-series.ts'
import {
  describeRecent,
  FIRST_OLD_GROUP,
  groupOf,
  groupTitle,
  intervalGroups,
  oldIntervals,
} from '../../../renderer/screens/homeserver/interval-groups.ts'
import { describeTimeline, timelineSeries } from '../../../renderer/screens/homeserver/timeline-series.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { counted, destination, failingDestination, NOW } from '../../support/destinations.ts'

describe('the retry intervals', () => {
  const failingFor = (days, owed, retryIntervalMs) => ({
    ...counted('a.test', { owed, failingForMs: days * DAY_MS }),
    retryIntervalMs,
  })
  const rows = [
    destination(),
    failingFor(0.1, 2, 2 * HOUR_MS),
    failingFor(0.2, 0, 5 * HOUR_MS),
    failingDestination(NOW, { retryIntervalMs: 3 * HOUR_MS }),
    failingFor(6, 1, 4 * DAY_MS),
    failingFor(8, 1, 6 * DAY_MS),
    failingFor(31, 0, 7 * DAY_MS),
    failingFor(400, 3, 7 * DAY_MS),
    failingFor(2, 0, 2 ** 62),
  ]
  const groups = intervalGroups(rows, NOW)

  it('separate recent failures from old ones, and those with undelivered messages from the rest', () => {
    expect(groups.filter(({ total }) => total > 0).map(({ label, counts }) => [label, ...counts])).toEqual([
      ['≤ 6 hours', 1, 1, 1],
      ['≤ 7 days', 1, 0, 0],
      ['7 to 30 days', 1, 0, 0],
      ['Over a month', 1, 1, 0],
      ['Never retried', 0, 1, 0],
    ])
    expect(oldIntervals(rows, NOW)).toBe('6 d to 7 d')
  })

  it('say "so far" until every recent failure has been counted', () => {
    expect(describeRecent(groups.slice(0, FIRST_OLD_GROUP))).toEqual({
      lead: '4 destinations have been failing for under a week.',
      rest: '2 have undelivered room messages, so far.',
    })
  })

  it('put an interval on an edge in the bar below it, and name the filter after the bar', () => {
    const intervals = [0, 1, MINUTE_MS, 10 * MINUTE_MS, 10 * MINUTE_MS + 1, 7 * DAY_MS, 8 * DAY_MS]
    expect(intervals.map((retryIntervalMs) => groupOf(failingDestination(NOW, { retryIntervalMs }), NOW))).toEqual([
      null,
      0,
      0,
      1,
      2,
      6,
      7,
    ])
    expect([2, 9].map(groupTitle)).toEqual(['Recent, 10 minutes to 1 hour', 'Failing for over a month'])
  })

  it('do not call a failure recent whose start Synapse never recorded, and whose interval is at the limit', () => {
    const undated = failingDestination(NOW - HOUR_MS, { failingSince: null, retryIntervalMs: 7 * DAY_MS })
    expect(groupOf(undated, NOW)).toBe(FIRST_OLD_GROUP)
  })
})

describe('the failure timeline', () => {
  const slots = [
    { from: 0, to: 10, failing: 222, began: 2, ended: 0 },
    { from: 10, to: 20, failing: 225, began: 3, ended: 1 },
  ]
  const timeline = { slots, latest: { at: 15, failing: 224 }, throughout: { failing: 220, longDead: 203 } }
  const lineOf = (points) => points.map(({ x, y }) => `${x}:${y}`).join(' ')

  it('draws what changed, without the destinations that failed throughout', () => {
    expect(Object.values(timelineSeries(timeline, [])).map(lineOf)).toEqual([
      '0:2 10:3 20:null',
      '0:0 10:-1 20:null',
      '0:2 10:5 15:4',
    ])
  })

  it('leaves out the last reading when zoomed in on an earlier time', () => {
    expect(lineOf(timelineSeries({ ...timeline, latest: { at: 99, failing: 400 } }, []).failing)).toBe(
      '0:2 10:5 20:null',
    )
  })

  it('warns in each slot that has unseen time, or begins as it ends', () => {
    const notesWith = (from, to) => timelineSeries(timeline, [{ from, to }]).ended.map(({ note }) => note !== undefined)
    expect([notesWith(2, 5), notesWith(2, 10), notesWith(10, 12)]).toEqual([
      [true, false, false],
      [true, true, false],
      [false, true, false],
    ])
  })

  it('gives a lower bound where time was not seen', () => {
    expect(describeTimeline(timeline, false)).toEqual({
      changed: '5 failures began and 1 ended',
      unchanged: 'Not drawn: 220 destinations that failed all this time, 203 of them for over a month.',
    })
    expect(describeTimeline(timeline, true).changed).toBe('At least 5 failures began and 1 ended')
    expect(describeTimeline({ ...timeline, slots: [] }, true).changed).toBe('No failure is known to have begun')
  })
})

describe('the backlog', () => {
  const samples = (...counts) => counts.map((roomsOwed, index) => ({ at: NOW + index * MINUTE_MS, roomsOwed }))

  it("runs from its peak to the heading's number, even where the stored total differs", () => {
    const points = backlogSeries(samples(3, 14, 14, 9), 11, NOW + 5 * MINUTE_MS)
    expect([points[0], points.at(-1)]).toEqual([
      { x: NOW + MINUTE_MS, y: 14 },
      { x: NOW + 5 * MINUTE_MS, y: 11 },
    ])
  })

  it('has no line through time that was not seen', () => {
    const points = [
      { x: 0, y: 9 },
      { x: 51, y: 2 },
      { x: 90, y: 2 },
    ]
    const drawn = withGaps(points, [
      { from: 10, to: 50 },
      { from: 60, to: 99 },
    ])
    expect(drawn.map(({ x, y }) => `${x}:${y}`).join(' ')).toBe('0:9 10:null 50:9 51:2 60:null')
  })

  it('is not drawn while it has only risen', () => {
    expect(backlogSeries(samples(3, 9), 11, NOW + HOUR_MS)).toEqual([])
  })

  it('is thinned when long, and keeps its last value', () => {
    const points = steps(
      Array.from({ length: 100_000 }, (_, n) => ({ x: n, y: n })),
      0,
      99_999,
    )
    expect(points.length).toBeLessThan(250)
    expect(points.at(-1)).toEqual({ x: 99_999, y: 99_999 })
  })

  it('keeps a peak that is shorter than a step of the chart', () => {
    const changes = [
      { x: 0, y: 1 },
      { x: DAY_MS, y: 900 },
      { x: DAY_MS + MINUTE_MS, y: 2 },
    ]
    expect(steps(changes, 0, 30 * DAY_MS).map(({ y }) => y)).toEqual([1, 900, 2, 2])
  })
})
