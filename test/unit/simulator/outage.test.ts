import { describe, expect, it } from 'vitest'
import { runOutage } from '../../../electron/features/simulator/run.ts'
import { OutageResult } from '../../../shared/api/simulator.ts'
import { DEFAULT_SETTINGS } from '../../../shared/app/settings.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { OUTAGE_DEFAULTS } from '../../../shared/simulator/scenarios.ts'

const simulate = (change = {}) => runOutage({ ...OUTAGE_DEFAULTS, servers: 300, ...change })
const runOf = ({ runs }, policy, remedy) => runs.find((run) => run.policy === policy && run.remedy === remedy)
const policyOf = ({ policies }, name) => policies.find(({ policy }) => policy === name)

describe('a two-day outage', async () => {
  const result = await simulate()

  it('is a function of its seed, and says that it is simulated', async () => {
    expect(OutageResult.parse(result).simulated).toBe(true)
    expect(await simulate()).toEqual(result)
    expect((await simulate({ seed: 2 })).runs).not.toEqual(result.runs)
  })

  it("shows each policy's intervals", () => {
    expect(policyOf(result, 'conduwuit').intervalsMs.slice(0, 3)).toEqual([180_000, 720_000, 1_620_000])
    const tuwunel = new Set(policyOf(result, 'tuwunel').intervalsMs)
    expect([...tuwunel]).toEqual([15 * SECOND_MS, 12 * MINUTE_MS, 108 * MINUTE_MS, DAY_MS])
    const [first, second] = policyOf(result, 'synapse').intervalsMs
    expect(first).toBe(10 * MINUTE_MS)
    expect(second / first).toBeCloseTo(2.2, 0)
  })

  it('brings conduwuit back within its 14th interval, since its first 14 add up to over two days', () => {
    const { all } = runOf(result, 'conduwuit', 'none').backMs
    expect(all).toBeGreaterThan(180 * 13 ** 2 * SECOND_MS)
    expect(all).toBeLessThan(180 * 14 ** 2 * SECOND_MS + 2 * MINUTE_MS)
  })

  it('never gets back the Dendrites that gave up, unless they are woken', () => {
    const { gaveUp } = policyOf(result, 'dendrite')
    // Its 16 intervals take about 40 hours, and most servers first fail within the other 8.
    expect(gaveUp).toBeGreaterThan(result.input.servers / 2)
    expect(runOf(result, 'dendrite', 'none')).toMatchObject({ notBack: gaveUp, backMs: { all: null } })
    expect(runOf(result, 'dendrite', 'wake').notBack).toBe(0)
  })

  it('has everyone back within the time of a sweep and a transaction after a wake', () => {
    const sweepMs = (result.input.servers / DEFAULT_SETTINGS.rate) * SECOND_MS
    for (const policy of ['synapse', 'dendrite', 'tuwunel']) {
      expect(runOf(result, policy, 'wake').backMs.all).toBeLessThanOrEqual(sweepMs + 2 * SECOND_MS)
      expect(runOf(result, policy, 'wake').roomsStillOwed.at(-1).value).toBe(0)
    }
  })

  it('does not wake conduwuit, whose backoff no inbound request clears', () => {
    expect(runOf(result, 'conduwuit', 'wake').backMs).toEqual(runOf(result, 'conduwuit', 'none').backMs)
  })

  it('has the same undelivered rooms under every policy and remedy, and only ever fewer', () => {
    expect(new Set(result.runs.map(({ roomsOwed }) => roomsOwed)).size).toBe(1)
    for (const { roomsOwed, roomsStillOwed } of result.runs) {
      const values = roomsStillOwed.map(({ value }) => value)
      expect(values[0]).toBe(roomsOwed)
      expect(values).toEqual(values.toSorted((a, b) => b - a))
    }
  })

  it('takes longer where servers wait for something new to send', async () => {
    const lazy = await simulate({ periodicWakeUp: false })
    expect(runOf(lazy, 'tuwunel', 'none').backMs.p99).toBeGreaterThan(runOf(result, 'tuwunel', 'none').backMs.all)
  })
})

it('brings back at the time of the reset those who reset, and nobody else', async () => {
  const everyone = await simulate({ resetShare: 1, resetAfterMs: HOUR_MS })
  expect(runOf(everyone, 'synapse', 'reset').backMs.all - HOUR_MS).toBeLessThanOrEqual(2 * SECOND_MS)
  expect(runOf(everyone, 'synapse', 'reset').backMs.p50).toBeGreaterThan(HOUR_MS)
  const nobody = await simulate({ resetShare: 0 })
  expect(runOf(nobody, 'synapse', 'reset').backMs).toEqual(runOf(nobody, 'synapse', 'none').backMs)
})

it("follows Synapse's settings, which start from the engine's defaults", async () => {
  expect(OUTAGE_DEFAULTS.synapse).toEqual({ minMs: 10 * MINUTE_MS, multiplier: 2, maxMs: 7 * DAY_MS })
  const result = await simulate({ synapse: { minMs: MINUTE_MS, multiplier: 5, maxMs: HOUR_MS } })
  expect(policyOf(result, 'synapse').intervalsMs.at(0)).toBe(MINUTE_MS)
  expect(runOf(result, 'synapse', 'none').backMs.all).toBeLessThan(HOUR_MS + 2 * MINUTE_MS)
})

it('reports an outage that nobody noticed', async () => {
  const result = await simulate({ servers: 3, outageMs: SECOND_MS })
  expect(runOf(result, 'synapse', 'none')).toMatchObject({ roomsOwed: 0, backMs: { all: 0 }, caughtUpMs: { all: 0 } })
})

it('lets the event loop turn during a long run, and can be abandoned there', async () => {
  const run = new AbortController()
  setImmediate(() => run.abort(new Error('Abandoned')))
  const input = { ...OUTAGE_DEFAULTS, servers: 50_000, outageMs: 30 * DAY_MS }
  await expect(runOutage(input, run.signal)).rejects.toThrow('Abandoned')
})
