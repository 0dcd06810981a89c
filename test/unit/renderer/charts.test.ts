import { afterEach, describe, expect, it, vi } from 'vitest'
import { roundedUp, xAxis, yAxis } from '../../../renderer/charts/axes.ts'
import { moveInLanes, spokenReading } from '../../../renderer/charts/cursor.ts'
import { drawnPoints, readingAt, stopsOf } from '../../../renderer/charts/series.ts'
import { formatDateTime, formatExact, formatPeriod } from '../../../renderer/components/date-formats.ts'
import { retrySteps } from '../../../renderer/components/history-series.ts'
import { moveCursor } from '../../../renderer/components/use-cursor.tsx'
import { backoffSeries } from '../../../renderer/screens/homeserver/backoff-series.ts'
import { RANGES, slotEdges, unseenSpans } from '../../../renderer/screens/homeserver/timeline-series.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'

const points = (...pairs) => pairs.map(([x, y]) => ({ x, y }))
const pairs = (list) => list.map(({ x, y }) => [x, y])

afterEach(() => vi.unstubAllEnvs())

describe('a series', () => {
  const series = [{ label: 'A', points: points([0, 1], [2, 3], [4, null], [8, 5]) }]
  const said = (plot, xs) => xs.map((x) => spokenReading(readingAt({ x: 'count', y: 'count', bands: [], ...plot }, x)))

  it('keeps a step up to a gap, has nothing in it, and makes a dot of a lone point', () => {
    const drawn = drawnPoints(series[0].points, true)
    expect(pairs(drawn).join(' ')).toBe('0,1 2,3 4,3 4, 8,5')
    expect(pairs(drawn.filter(({ dot, y }) => dot && y))).toEqual([[8, 5]])
  })

  it('says the values and bands at the cursor, and no value in a gap', () => {
    const plot = { series, stepped: true, bands: [{ from: 1, to: 3, label: 'Paused' }] }
    expect(said(plot, [0, 2, 4, 6])).toEqual(['0. A: 1', '2. A: 3. Paused', '4', '6'])
  })

  it('has no stop for the cursor where there is nothing to say', () => {
    expect(
      stopsOf([...series[0].points, { x: 9, y: null, note: 'It answered' }, { x: 10, y: 0, isEnd: true }]),
    ).toEqual([0, 2, 8, 9])
  })

  it('is read between its own points, and not beyond them', () => {
    const two = [
      { label: 'A', points: points([0, 0], [4, 8]) },
      { label: 'B', points: points([1, 5]) },
    ]
    expect(said({ series: two, stepped: false }, [0, 1, 4, 5])).toEqual(['0. A: 0', '1. A: 2. B: 5', '4. A: 8', '5'])
    expect(said({ series: two, stepped: true }, [1, 3])).toEqual(['1. A: 0. B: 5', '3. A: 0'])
  })
})

describe('axes', () => {
  it('fall on round durations', () => {
    expect(xAxis('elapsed', [0, 55 * MINUTE_MS]).ticks.map((ms) => ms / MINUTE_MS)).toEqual([0, 10, 20, 30, 40, 50])
    expect(yAxis('duration', [10 * MINUTE_MS, 20 * HOUR_MS]).ticks).toEqual([
      MINUTE_MS,
      10 * MINUTE_MS,
      HOUR_MS,
      6 * HOUR_MS,
      DAY_MS,
    ])
  })

  it("stay few for Synapse's interval of 2^62", () => {
    expect(xAxis('elapsed', [0, 2 ** 62]).ticks.length).toBeLessThan(8)
    expect(yAxis('duration', [2 ** 62])).toMatchObject({ domain: [MINUTE_MS, 2 ** 62], ticks: { length: 8 } })
  })

  it('have only as many ticks as fit, so that no midnight is dropped', () => {
    const from = new Date(2026, 11, 25, 9).getTime()
    const { ticks } = xAxis('date', [from, from + 2 * DAY_MS], 300)
    expect(ticks.map((at) => new Date(at).getHours())).toEqual([12, 0, 12, 0])
  })

  it('grow in steps while a sweep runs', () => {
    expect([31, 35, 39, 41].map((seconds) => roundedUp(seconds * 1000) / 1000)).toEqual([40, 40, 40, 50])
  })

  it.each([0, 1500, 2500, 5000, 3 * MINUTE_MS, 5 * MINUTE_MS, 99 * DAY_MS, 101 * DAY_MS, 900 * DAY_MS])(
    'repeat no label over %i ms',
    (spanMs) => {
      const from = Date.UTC(2026, 2, 1, 15, 0, 7, 300)
      const { ticks, tickFormatter } = xAxis('date', [from, from + spanMs])
      expect(ticks.length).toBeGreaterThan(1)
      expect(new Set(ticks.map(tickFormatter)).size).toBe(ticks.length)
    },
  )
})

describe('the cursor', () => {
  it('stops at both ends, and leaves other keys alone', () => {
    const keys = ['ArrowLeft', 'ArrowRight', 'PageDown', 'Home', 'End', 'Tab']
    expect(keys.map((key) => moveCursor(key, 0, 5))).toEqual([0, 1, 4, 0, 4, null])
  })

  it('goes to the nearest span of the next lane that has one', () => {
    const places = points([0, 50], [2, 0], [2, 60]).map(({ x, y }) => ({ lane: x, from: y }))
    expect(['ArrowDown', 'ArrowRight', 'ArrowUp'].map((key) => moveInLanes(key, 0, places))).toEqual([2, 1, 0])
  })
})

describe('times', () => {
  it('are on one 24-hour clock, on an axis and off it', () => {
    const at = new Date(2026, 2, 1, 15).getTime()
    const texts = [
      formatExact(at),
      formatDateTime(at),
      formatPeriod(at, at),
      xAxis('date', [at, at + HOUR_MS]).tickFormatter(at),
    ]
    for (const text of texts) expect(text).toMatch(/\b15.00/)
  })

  it.each(['Europe/Berlin', 'Asia/Kathmandu'])('stay round over a change of the clocks, in %s', (zone) => {
    vi.stubEnv('TZ', zone)
    const now = Date.UTC(2026, 9, 28, 9, 7)
    const clockOf = (at) => new Date(at).getHours() * 60 + new Date(at).getMinutes()
    expect(xAxis('date', [now - 6 * DAY_MS, now]).ticks.map(clockOf)).toEqual([0, 0, 0, 0, 0, 0])
    const slotMinutes = { Hour: 1, Day: 30, Week: 3 * 60, Month: 12 * 60, Year: 24 * 60 }
    for (const [range, spanMs] of Object.entries(RANGES)) {
      const [first, ...edges] = slotEdges({ from: now - spanMs, to: now + 1 })
      expect([first, edges.at(-2) <= now, edges.at(-1) > now]).toEqual([now - spanMs, true, true])
      expect(edges.filter((at) => clockOf(at) % slotMinutes[range] !== 0)).toEqual([])
    }
  })

  it('have finer slots when zoomed in, down to a minute', () => {
    const from = new Date(2026, 2, 1).getTime()
    const slotOf = (spanMs) => (slotEdges({ from, to: from + spanMs })[1] - from) / MINUTE_MS
    expect([DAY_MS, 3 * HOUR_MS, 2 * MINUTE_MS].map(slotOf)).toEqual([30, 5, 1])
  })

  it('count as unseen before the first reading, between readings, and after a last one that is old', () => {
    const readings = [10, 30].map((at) => ({ from: at, to: at + 5 }))
    const unseenAt = (now) => unseenSpans(readings, { from: 0, to: DAY_MS }, now).flatMap(Object.values)
    expect(unseenAt(MINUTE_MS)).toEqual([0, 10, 15, 30])
    expect(unseenAt(HOUR_MS)).toEqual([0, 10, 15, 30, 35, HOUR_MS])
  })
})

describe("a destination's backoff", () => {
  const at = (minute) => 20_000 * DAY_MS + minute * MINUTE_MS
  const minuteOf = (time) => Math.round((time - at(0)) / MINUTE_MS)
  const failed = (since, last, interval, read = last) => ({
    failingSince: at(since),
    lastFailureAt: at(last),
    retryIntervalMs: interval * MINUTE_MS,
    at: at(read),
  })
  const cleared = (minute) => ({ failingSince: null, lastFailureAt: null, retryIntervalMs: 0, at: at(minute) })
  const chart = (changes, now, readings) => backoffSeries(changes, changes.at(-1), at(now), readings)
  const line = (samples) => samples.map(({ x, y }) => `${minuteOf(x)}:${y && Math.round(y / MINUTE_MS)}`).join(' ')
  const spans = (list) => list.map(({ from, to }) => `${minuteOf(from)}-${minuteOf(to)}`).join(' ')

  it('has a gap where it was healthy', () => {
    const { seen, failing, healthy } = chart([failed(0, 0, 10), failed(0, 10, 20), cleared(15), failed(60, 60, 10)], 65)
    expect(line(seen)).toBe('0:10 10:20 15:null 15:null 60:10 65:10')
    expect([spans(failing), spans(healthy)]).toEqual(['0-15 60-65', '15-60'])
  })

  it('calls neither failing nor healthy the time in which it recovered unseen', () => {
    const readings = [0, 500].map((minute) => ({ from: at(minute), to: at(minute + 5) }))
    const { failing, unseen, healthy, projected } = chart([failed(0, 0, 10), cleared(500)], 505, readings)
    expect([failing, unseen, healthy, projected].map(spans)).toEqual(['0-5', '5-500', '500-505', ''])
  })

  it('draws no line through attempts that it may have missed', () => {
    expect(line(chart([failed(0, 0, 10), failed(0, 200, 160)], 201).seen)).toBe('0:10 10:null 200:160 201:160')
  })

  it("projects by Synapse's rule, which is twice U(0.8, 1.4), up to a week", () => {
    const { projected } = chart([failed(0, 0, 100)], 5)
    expect(line(projected)).toBe('5:100 100:220 320:484 804:1065')
    expect(projected[1].note).toContain('2 h 40 min to 4 h 40 min')
    expect(line(chart([failed(0, 0, 10_080)], 5).projected)).toBe('5:10080 10080:10080 20160:10080 30240:10080')
  })

  it('projects an overdue attempt from now, and nothing for "never"', () => {
    expect(chart([failed(0, 0, 10)], 900).projected[1]).toMatchObject({
      x: at(900),
      title: expect.stringContaining('any time'),
    })
    const never = chart([failed(0, 0, 2 ** 62 / MINUTE_MS, 50)], 60)
    expect([line(never.seen), never.projected, spans(never.failing)]).toEqual(['0:null', [], '0-60'])
  })

  it.each([
    ['multiplier', [failed(0, 0, 10), failed(0, 10, 50)], '11:50 60:50'],
    ['cap', [failed(0, 10, 20_000)], '11:20000 20010:20000'],
  ])('projects only the next attempt where the %s is not the default', (_setting, changes, expected) => {
    expect(line(chart(changes, 11).projected)).toBe(expected)
  })

  it('projects nothing from a reading that is older than the end of its wait', () => {
    const readings = [{ from: at(0), to: at(1) }]
    expect([9, 11].map((now) => chart([failed(0, 0, 10)], now, readings).projected.length)).toEqual([4, 0])
  })

  it('is not drawn for one that never failed', () => {
    expect(backoffSeries([], cleared(0), at(1))).toBeNull()
  })
})

it("breaks the line of Fedlens's own retry intervals where the server answered", () => {
  const retry = (nextAttemptAt) => ({ intervalMs: 50, nextAttemptAt, failures: 1 })
  const attempts = [
    { finishedAt: 0, outcome: 'unreachable', retry: retry(50) },
    { finishedAt: 60, outcome: 'reachable', retry: null },
    { finishedAt: 200, outcome: 'unreachable', retry: retry(250) },
  ]
  expect(pairs(retrySteps(attempts, retry(250), 210)).join(' ')).toBe('0,50 60, 200,50 210,50')
})
