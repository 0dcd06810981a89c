import { describe, expect, it } from 'vitest'
import { DEMO_SERVERS, DEMO_TARGETS } from '../../../electron/features/demo/lab/demo-population.ts'

describe('the demo population', () => {
  it('is 300 distinct servers under reserved names', () => {
    expect(new Set(DEMO_SERVERS.map(({ name }) => name).filter((name) => /\.(example|test)$/.test(name))).size).toBe(
      300,
    )
  })

  it('is mostly dead, in the three ways of an old room', () => {
    const count = (fault) => DEMO_SERVERS.filter((server) => server.fault === fault).length
    const counts = ['dns.not-found', 'connect.timeout', 'connect.refused'].map(count)
    expect(Math.min(...counts)).toBeGreaterThan(DEMO_SERVERS.length / 10)
    expect(counts.reduce((sum, each) => sum + each)).toBeGreaterThan(DEMO_SERVERS.length / 2)
  })

  it('has hints that are mostly, but not always, right', () => {
    const wrong = DEMO_SERVERS.filter(({ fault }, index) => Boolean(fault) !== DEMO_TARGETS[index].hintMs > 0)
    expect([wrong.some(({ fault }) => fault), wrong.some(({ fault }) => !fault), wrong.length < 60]).toEqual([
      true,
      true,
      true,
    ])
  })
})
