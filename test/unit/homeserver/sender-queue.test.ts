import { describe, expect, it } from 'vitest'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus, nextCount, queueWaitMs } from '../../../shared/homeserver/catch-up.ts'
import { placeInQueue } from '../../../shared/homeserver/sender-queue.ts'
import { destination, failingDestination } from '../../support/destinations.ts'

const WEEK_MS = 7 * DAY_MS
const nameOf = (n) => `s${String(n).padStart(3, '0')}.test`
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n))
const every = (step, until) => many(until / step + 1, (n) => n * step)

/**
 * Reads destinations at these seconds. Each has two undelivered rooms from its `resetAt`, and is woken at `wokenAt`: then it
 * `gets` that many of them, or `fails`. Returns each reading's statuses and waits.
 */
function watch(plans, seconds, { knowsResets = true } = {}) {
  let known = many(plans.length, () => null)
  return seconds.map((second) => {
    const now = second * SECOND_MS
    const resets = []
    known = plans.map(({ resetAt = 0, wokenAt = Infinity, gets = 2, fails, isDue }, n) => {
      const isWoken = second >= wokenAt
      const fields = { server: nameOf(n), position: isWoken && !fails ? gets : 0, count: known[n]?.count ?? null }
      const failedAt = second < resetAt || (isWoken && fails) ? now : isDue ? now - WEEK_MS : null
      const row = failedAt === null ? destination(fields) : failingDestination(failedAt, fields)
      if (knowsResets && second >= resetAt) resets.push({ server: row.server, at: resetAt * SECOND_MS, position: 0 })
      return { ...row, count: nextCount(row, [1, 2], now) }
    })
    const changed = new Map(placeInQueue(known, resets, now).map((row) => [row.server, row]))
    known = known.map((row) => changed.get(row.server) ?? row)
    return { second, statuses: known.map(catchUpStatus), waits: known.map((row) => queueWaitMs(row, now) / SECOND_MS) }
  })
}

/** Synapse's round: by name, five seconds apart. */
const round = (count, startsAt, more = () => ({})) => many(count, (n) => ({ wokenAt: startsAt + 5 * n, ...more(n) }))
const stalledAt = (readings, n) => readings.find(({ statuses }) => statuses[n] === 'stalled')?.second
const everStalled = (readings) =>
  readings[0].statuses.flatMap((_, n) => (stalledAt(readings, n) === undefined ? [] : n))

describe('a queue behind a sender worker', () => {
  it.each([
    ['that begins at once', round(30, 1)],
    ['that begins after a whole minute', round(30, 60)],
    ['of one', round(1, 62)],
    ['of hundreds', round(200, 40)],
    ['where most fail again', round(30, 60, (n) => ({ fails: n < 28 }))],
    ['that a round joined half-way', round(30, 0, (n) => ({ wokenAt: n < 10 ? 160 + 5 * n : 5 * (n - 9) }))],
    ['that later resets join', round(80, 30, (n) => ({ resetAt: n >= 30 && n < 79 ? 100 : 0 }))],
  ])('%s is no stall', (_how, plans) => {
    expect(everStalled(watch(plans, every(2, 1100)))).toEqual([])
  })

  describe.each([20, 26, 120])('of %i destinations that are down', (dead) => {
    const seconds = every(5, 5 * dead + 200)

    it.each([true, false])('and show nothing of their turns is no stall, with the resets known: %s', (knowsResets) => {
      const plans = round(dead + 1, 60, (n) => (n < dead ? { wokenAt: Infinity } : {}))
      expect(everStalled(watch(plans, seconds, { knowsResets }))).not.toContain(dead)
    })

    it('whose backoff has run out, and which fail again one by one, is no stall', () => {
      const plans = round(dead + 1, 60, (n) => (n < dead ? { isDue: true, fails: true } : {}))
      expect(everStalled(watch(plans, seconds, { knowsResets: false }))).toEqual([])
    })
  })

  it('is given its longest wait before the round begins, and the true one after', () => {
    const [first, early, later] = watch(round(30, 30), [1, 10, 50])
    expect(new Set(first.statuses)).toEqual(new Set(['catching-up']))
    expect([early.waits[0], early.waits[29], later.waits[5], later.waits[29]]).toEqual([50, 195, 5, 125])
  })

  it('shows in the first reading, long after the resets', () => {
    const [{ statuses, waits }] = watch(round(30, 50), [150])
    expect([statuses[20], statuses[21], waits[29]]).toEqual(['caught-up', 'queued', 45])
  })

  it('shows by its movement alone, where the resets were not seen', () => {
    const [first, second] = watch(round(30, 50), [0, 70], { knowsResets: false })
    expect(new Set(first.statuses)).toEqual(new Set(['catching-up']))
    expect(second.statuses).toEqual(many(30, (n) => (n < 5 ? 'caught-up' : 'queued')))
  })
})

describe('a stall', () => {
  it('shows a minute after a turn that left rooms undelivered, while the others still wait', () => {
    const readings = watch(
      round(30, 30, () => ({ gets: 1 })),
      every(5, 300),
    )
    expect(many(30, (n) => stalledAt(readings, n))).toEqual(many(30, (n) => 90 + 5 * n))
  })

  it('shows after a minute with no worker, however many were reset', () => {
    const readings = watch(
      many(30, () => ({ wokenAt: 1, gets: 1 })),
      every(1, 70),
    )
    expect(many(30, (n) => stalledAt(readings, n))).toEqual(Array(30).fill(61))
  })

  it.each([
    [1, 60],
    [30, 220],
  ])('of %i that were not seen to join the queue shows after %i s, which is a whole round', (count, second) => {
    const readings = watch(
      many(count, () => ({})),
      every(5, 240),
      { knowsResets: false },
    )
    expect(many(count, (n) => stalledAt(readings, n))).toEqual(Array(count).fill(second))
  })

  it('shows as each turn passes where the worker is dead', () => {
    const readings = watch(
      many(200, () => ({})),
      every(5, 1100),
    )
    expect(many(200, (n) => stalledAt(readings, n))).toEqual(many(200, (n) => 75 + 5 * n))
  })

  it('shows where the worker dies half-way', () => {
    const plans = round(100, 30, (n) => (n > 10 ? { wokenAt: Infinity } : {}))
    expect(everStalled(watch(plans, every(5, 1100)))).toHaveLength(89)
  })

  it('is not excused by a reading that comes long after the others moved', () => {
    expect(everStalled(watch([...round(5, 10), {}], [1, 1800]))).toEqual([5])
  })

  it('stays one while later resets have their turns', () => {
    const readings = watch([...round(20, 330, () => ({ resetAt: 300 })), {}], every(5, 500))
    expect(readings.filter(({ second, statuses }) => second >= 75 && statuses[20] !== 'stalled')).toEqual([])
  })
})
