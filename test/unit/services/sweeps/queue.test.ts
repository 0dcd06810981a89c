import fc from 'fast-check'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { systemClock } from '../../../../electron/services/app/clock.ts'
import { Pacer } from '../../../../electron/services/sweeps/pacer.ts'
import { planQueue, withoutHints } from '../../../../electron/services/sweeps/plan.ts'

beforeEach(() => vi.useFakeTimers({ now: 0 }))
afterEach(() => vi.useRealTimers())

const targetsOf = (hints) => Object.entries(hints).map(([server, hintMs]) => ({ server, hintMs }))
const plan = (targets, options) =>
  planQueue(targets, { order: 'hints', scheduleOf: () => null, now: 0, ignoreBackoff: false, ...options })
const names = (queue) => queue.map(({ server }) => server)
const range = (length) => Array.from({ length }, (_, index) => index)

/** Runs a pacer on the fake clock. `behave` gives an attempt's duration and trouble. */
async function play(items, pace, behave) {
  const log = { starts: [], settled: [], peak: 0 }
  let inFlight = 0
  const settle = (item, trouble) => log.settled.push({ item, trouble, at: Date.now() })
  const work = {
    items,
    async attempt(item) {
      log.starts.push({ item, at: Date.now() })
      log.peak = Math.max(log.peak, ++inFlight)
      const { ms = 0, trouble = 'none' } = behave(item, inFlight)
      await new Promise((resolve) => setTimeout(resolve, ms))
      inFlight--
      return trouble
    },
    troubleOf: (trouble) => trouble,
    settle,
    abandon: settle,
  }
  await Promise.all([new Pacer(work, pace, systemClock).finished, vi.runAllTimersAsync()])
  return log
}

describe('the queue', () => {
  it('puts unhinted servers first, then ascending hints, and keeps the order of ties', () => {
    const targets = targetsOf({ week: 6e8, b: 0, hour: 3.6e6, a: 0 })
    expect(names(plan(targets))).toEqual(['b', 'a', 'hour', 'week'])
    expect(names(plan(targets, { order: 'listed' }))).toEqual(['week', 'b', 'hour', 'a'])
    expect(withoutHints(plan(targets))).toMatchObject(
      ['week', 'b', 'hour', 'a'].map((server, order) => ({ server, order, hintMs: 0 })),
    )
  })

  it('ignores a hint once the destination has its own schedule, and defers it until due', () => {
    const scheduleOf = (server) =>
      server === 'known' ? { intervalMs: 50, nextAttemptAt: 50, statedUntil: null } : null
    const targets = targetsOf({ known: 9999, late: 100, early: 10 })
    expect(plan(targets, { scheduleOf })).toMatchObject([
      { server: 'early' },
      { server: 'known', deferred: true },
      { server: 'late' },
    ])
    expect(plan(targets, { scheduleOf, now: 50 })[1].deferred).toBe(false)
    expect(plan(targets, { scheduleOf, ignoreBackoff: true })[1].deferred).toBe(false)
  })
})

describe('the pacer', () => {
  it('tries every server exactly once, in queue order, within the concurrency', async () => {
    const target = fc.record({ server: fc.nat(80).map(String), hintMs: fc.oneof(fc.constant(0), fc.nat(1e9)) })
    const pace = fc.record({ concurrency: fc.integer({ min: 1, max: 20 }), rate: fc.integer({ min: 1, max: 5000 }) })
    await fc.assert(
      fc.asyncProperty(
        fc.array(target, { maxLength: 60, size: 'max' }),
        pace,
        fc.func(fc.nat(12_000)),
        async (targets, limits, durationOf) => {
          const { starts, settled, peak } = await play(plan(targets), limits, ({ server }) => ({
            ms: durationOf(server),
          }))
          const started = starts.map(({ item }) => item)
          const servers = [...new Set(names(targets))].sort()
          expect(names(started).sort()).toEqual(servers)
          expect(names(settled.map(({ item }) => item)).sort()).toEqual(servers)
          expect(started).toEqual(started.toSorted((a, b) => a.hintMs - b.hintMs || a.listed - b.listed))
          expect(started.map(({ order }) => order)).toEqual(range(servers.length))
          expect(peak).toBeLessThanOrEqual(limits.concurrency)
        },
      ),
    )
  })

  it('keeps to its rate, whether or not the hosts before are silent', async () => {
    const { starts } = await play(range(1001), { concurrency: 2000, rate: 250 }, (item) => ({
      ms: item % 2 ? 10_000 : 5,
    }))
    expect(starts.at(-1).at).toBeGreaterThanOrEqual(4000)
    expect(starts.at(-1).at).toBeLessThan(4050)
  })

  it('narrows when sockets run out, and loses nobody', async () => {
    const behave = (_item, inFlight) => (inFlight > 20 ? { trouble: 'out-of-sockets' } : { ms: 500 })
    const { settled, starts } = await play(range(300), { concurrency: 2000, rate: 1000 }, behave)
    expect(settled.filter(({ trouble }) => trouble === 'none')).toHaveLength(300)
    expect(starts.length).toBeLessThan(350)
  })

  it('pauses through a short outage of this computer, then tries those servers again', async () => {
    const behave = () => ({ ms: 20, trouble: Date.now() > 200 && Date.now() < 5000 ? 'offline' : 'none' })
    const { settled } = await play(range(200), { concurrency: 50, rate: 250 }, behave)
    expect(settled.filter(({ trouble }) => trouble === 'none')).toHaveLength(200)
  })

  it('gives up on the rest when this computer stays offline', async () => {
    const { settled, starts } = await play(range(5000), { concurrency: 50, rate: 250 }, () => ({
      ms: 5,
      trouble: 'offline',
    }))
    expect(settled.map(({ item }) => item).sort((a, b) => a - b)).toEqual(range(5000))
    expect(starts.length).toBeLessThan(50)
  })
})
