import { describe, expect, it } from 'vitest'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { compareSweeps } from '../../../shared/sweep/compare.ts'
import { filterChanges, filterEntries } from '../../../shared/sweep/filter.ts'
import { frameAt, PHASES } from '../../../shared/sweep/frame.ts'
import { bandsOf, memoizedBandsOf } from '../../../shared/sweep/hint-bands.ts'
import { inFlightSeries, milestones, reachedSeries } from '../../../shared/sweep/series.ts'
import { causeTally, failureSpans, hintQuality, releaseTally, timeSpent } from '../../../shared/sweep/tallies.ts'
import { timelineOf } from '../../../shared/sweep/timeline.ts'
import { largeRoom, madeUp, reportOf } from '../../support/recordings.ts'

const report = reportOf([
  madeUp('alive.test', { times: [0, 10, 20, 100], software: { name: 'Synapse', version: '1.163.0 (b=main,1a2b)' } }),
  madeUp('surprise.test', { times: [0, 10, null, 200], cause: 'connect.refused' }),
  madeUp('back.test', {
    times: [100, 110, 120, 300],
    hintMs: HOUR_MS,
    software: { name: 'Synapse', version: '1.163.0' },
  }),
  madeUp('silent.test', { times: [200, 210, null, 600], cause: 'connect.timeout', hintMs: 2 * DAY_MS }),
])
const timeline = timelineOf(report)
const at = (ms) => frameAt(timeline, ms)

describe('series', () => {
  it('agree with the frame at every sample', () => {
    const large = timelineOf(reportOf(largeRoom(500)))
    const byPhase = inFlightSeries(large)
    for (const [index, { x, y }] of reachedSeries(large).entries()) {
      const { counts } = frameAt(large, x)
      expect([y, ...PHASES.map((phase) => byPhase[phase][index].y)]).toEqual([
        counts.reachable,
        ...PHASES.map((phase) => counts[phase]),
      ])
    }
  })

  it('mark when 50, 90 and 99% of the live servers had answered', () => {
    const room = Array.from({ length: 200 }, (_, index) => madeUp(`s${index}.test`, { times: [0, 0, 0, 200 - index] }))
    const dead = madeUp('dead.test', { times: [0, null, null, 1], cause: 'dns.not-found' })
    expect(milestones(timelineOf(reportOf([dead, ...room]))).map(({ atMs }) => atMs)).toEqual([100, 180, 198])
  })

  it('mark nothing while the sweep runs, or when nobody answered', () => {
    expect(milestones(timelineOf({ ...report, sweep: { ...report.sweep, status: 'running' } }))).toEqual([])
    expect(milestones(timelineOf(reportOf([madeUp('a.test', { times: [0, 1, 2, 3], cause: 'tls.expired' })])))).toEqual(
      [],
    )
  })
})

describe('tallies', () => {
  it('count only what is known at the instant', () => {
    expect(causeTally(at(199))).toEqual([])
    expect(causeTally(at(200))).toEqual([{ key: 'connect.refused', value: 1 }])
    expect([...failureSpans(at(300))]).toEqual([['connect.refused', [{ from: 200, to: 210, count: 1 }]]])
  })

  it('add up the time spent on dead servers, attempts under way included', () => {
    expect(timeSpent(at(250))).toMatchObject({ totalMs: 100 + 200 + 150 + 50, deadMs: 200 + 50 })
    expect(timeSpent(at(600)).byCause).toEqual([
      { key: 'connect.timeout', value: 400 },
      { key: 'connect.refused', value: 200 },
    ])
  })

  it('judge the hints', () => {
    expect(hintQuality(at(300))).toEqual({
      'unhinted-alive': 1,
      'unhinted-dead': 1,
      'hinted-alive': 1,
      'hinted-dead': 0,
    })
  })

  it('count builds of one release together', () => {
    expect(releaseTally(at(600))).toEqual([{ key: 'Synapse 1.163.0', value: 2 }])
  })
})

describe('the filter', () => {
  it.each([
    [600, ' SUR ', null, ['surprise.test']],
    [600, 'no answer', null, ['silent.test']],
    [599, 'no answer', null, []],
    [600, 'Synapse', null, ['alive.test', 'back.test']],
    [299, 'synapse 1.163', null, ['alive.test']],
    [600, 'Reachable', null, ['alive.test', 'back.test']],
    [600, 'unreach', null, ['surprise.test', 'silent.test']],
    [250, 'connecting', null, ['silent.test']],
    [250, '', { by: 'state', value: 'in-flight' }, ['back.test', 'silent.test']],
    [600, '', { by: 'hint', value: 'hinted-alive' }, ['back.test']],
    [600, 'alive', { by: 'software', value: 'Synapse' }, ['alive.test']],
    [600, '', { by: 'cause', value: 'connect.refused' }, ['surprise.test']],
  ])('at %i ms, with %j and %j, picks %j', (atMs, search, highlight, names) => {
    expect(filterEntries(at(atMs), { search, highlight }).map((entry) => entry.destination.server)).toEqual(names)
  })

  it.each([
    ['deferred', 'waits.test'],
    ['certificate expired', 'waits.test'],
    ['not tried', 'left.test'],
    ['Grüße', 'named.test'],
  ])('finds by %j what the row of %s shows', (search, server) => {
    const result = reportOf([
      madeUp('waits.test', { deferred: true }),
      madeUp('left.test'),
      madeUp('named.test', { times: [0, 1, 2, 3], software: { name: 'Grüße', version: '1' } }),
    ])
    result.destinations[0].lastCause = 'tls.expired'
    const picked = filterEntries(frameAt(timelineOf(result), Infinity), { search, highlight: null })
    expect(picked.map((entry) => entry.destination.server)).toEqual([server])
  })
})

describe('hint bands', () => {
  it('follow the queue', () => {
    expect(bandsOf(report.destinations)).toEqual([
      { label: 'No hint', from: 0, count: 2 },
      { label: 'Up to 1 h', from: 2, count: 1 },
      { label: 'Over 1 d', from: 3, count: 1 },
    ])
  })

  it("stay where servers' own schedules moved some of them", () => {
    const waits = [0, 0, 7 * DAY_MS, 0, 0, HOUR_MS, HOUR_MS, 7 * DAY_MS, 7 * DAY_MS, 0, 7 * DAY_MS]
    const { destinations } = reportOf(waits.map((hintMs, n) => madeUp(`${n}.test`, { hintMs })))
    expect(bandsOf(destinations.map((one) => ({ ...one, listed: waits.length - 1 - one.order })))).toEqual([
      { label: 'No hint', from: 0, count: 5 },
      { label: 'Up to 1 h', from: 5, count: 2 },
      { label: 'Over 1 d', from: 7, count: 4 },
    ])
  })

  it('put a deferred server in the band of its own interval, and those after it no lower', () => {
    const { destinations } = reportOf(
      [false, true, false, false].map((deferred, n) => madeUp(`${n}.test`, { deferred })),
    )
    expect(bandsOf(destinations.map((one) => ({ ...one, listed: 3 - one.order })))).toEqual([
      { label: 'Due', from: 0, count: 1 },
      { label: 'Up to 1 h', from: 1, count: 3 },
    ])
  })

  it('are kept while a sweep runs, and cut again when a server is deferred or the queue is another', () => {
    const queueOf = (deferrals) =>
      reportOf(deferrals.map((deferred, n) => madeUp(`${n}.test`, { deferred }))).destinations
    const [remembered, queue] = [memoizedBandsOf(), queueOf([false, false])]
    const first = remembered(queue)
    expect(remembered(queue.map((one) => ({ ...one, outcome: 'unreachable' })))).toBe(first)
    for (const next of [queueOf([false, true]), queue, [queue[0], { ...queue[1], hintMs: DAY_MS }], queue.slice(0, 1)])
      expect(remembered(next)).toEqual(bandsOf(next))
  })

  it('are not marked on a queue that is not in hint order', () => {
    expect(bandsOf(report.destinations.toReversed())).toEqual([{ label: '', from: 0, count: 4 }])
  })
})

describe('a comparison', () => {
  const tried = (server, cause = null) => madeUp(server, { times: [0, 1, 2, 3], cause })

  it('lists who came back, who died and whose cause changed, and does not compare the untried', () => {
    const before = [
      tried('same'),
      tried('dies'),
      tried('returns', 'tls.expired'),
      tried('shifts', 'tls.expired'),
      tried('waits', 'dns.failure'),
      tried('leaves'),
      tried('slows'),
    ]
    const after = [
      tried('joins'),
      tried('shifts', 'dns.not-found'),
      tried('returns'),
      tried('dies', 'connect.refused'),
      tried('same'),
      madeUp('waits', { deferred: true }),
      tried('slows', 'http.rate-limited'),
    ]
    const { changes, untried } = compareSweeps(reportOf(before), reportOf(after))
    expect(changes.map(({ server, change }) => `${server} ${change}`)).toEqual([
      'returns came-back',
      'dies died',
      'shifts cause-changed',
      'slows cause-changed',
      'joins added',
      'leaves removed',
    ])
    expect(untried).toBe(1)

    const found = (search) => filterChanges(changes, search).map(({ server }) => server)
    expect(['JOIN', 'came back', 'refused', 'reachable'].map(found)).toEqual([
      ['joins'],
      ['returns'],
      ['dies'],
      ['returns', 'dies', 'slows', 'joins', 'leaves'],
    ])
  })
})
