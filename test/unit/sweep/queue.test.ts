import fc from 'fast-check'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { planQueue, withoutHints } from '../../../electron/features/sweep/plan-queue.ts'
import { simulateSweep } from '../local-network/simulated-sweep.ts'

beforeEach(() => vi.useFakeTimers({ now: 0, loopLimit: 500_000 }))
afterEach(() => vi.useRealTimers())

const targetsOf = (hints) => Object.entries(hints).map(([server, hintMs]) => ({ server, hintMs }))
const plan = (targets, options) =>
  planQueue(targets, { order: 'hints', scheduleOf: () => null, now: 0, ignoreBackoff: false, ...options })
const names = (queue) => queue.map(({ server }) => server)
const range = (length) => Array.from({ length }, (_, index) => index)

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
  const live = (count) => Array(count).fill('live')

  it('tries every server exactly once, in queue order, within the concurrency', async () => {
    const kinds = fc.array(fc.constantFrom('live', 'silent', 'refusing'), { maxLength: 60, size: 'max' })
    const pace = fc.record({ concurrency: fc.integer({ min: 1, max: 20 }), rate: fc.integer({ min: 1, max: 5000 }) })
    await fc.assert(
      fc.asyncProperty(kinds, pace, async (servers, limits) => {
        const { starts, outcomes, peak } = await simulateSweep(servers, [], { ...limits, known: [900] })
        expect(starts.map(({ index }) => index)).toEqual(range(servers.length))
        expect(outcomes).toEqual(servers.map((kind) => (kind === 'live' ? 'alive' : 'dead')))
        expect(peak).toBeLessThanOrEqual(limits.concurrency)
      }),
    )
  })

  it('keeps to its rate once it has climbed to it, whether or not the hosts before are silent', async () => {
    const { starts } = await simulateSweep(
      range(2001).map((index) => (index % 2 ? 'silent' : 'live')),
      [],
    )
    expect(starts.at(-1).atMs).toBeGreaterThanOrEqual(8000)
    expect(starts.at(-1).atMs - starts[1000].atMs).toBeGreaterThan(3950)
    expect(starts.at(-1).atMs - starts[1000].atMs).toBeLessThan(4050)
  })

  it('narrows when sockets run out, and loses nobody', async () => {
    const reportedCode = (inFlight) => inFlight > 10 && 'local.out-of-sockets'
    const { outcomes, starts } = await simulateSweep(live(300), [], { rate: 1000, reportedCode })
    expect(outcomes).toEqual(Array(300).fill('alive'))
    expect(starts.length).toBeLessThan(350)
  })

  it('pauses through a short outage of this computer, then tries those servers again', async () => {
    const reportedCode = (_inFlight, atMs) => atMs > 200 && atMs < 5000 && 'local.offline'
    const { outcomes } = await simulateSweep(live(200), [{ kind: 'refuse', from: 200, ms: 4800 }], {
      concurrency: 50,
      reportedCode,
    })
    expect(outcomes).toEqual(Array(200).fill('alive'))
  })

  it('gives up on the rest when this computer stays offline', async () => {
    const { outcomes, starts } = await simulateSweep(live(5000), [], {
      concurrency: 50,
      reportedCode: () => 'local.offline',
    })
    expect(outcomes).toEqual(Array(5000).fill('not-tried'))
    expect(starts.length).toBeLessThan(50)
  })
})
