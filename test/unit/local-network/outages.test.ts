import fc from 'fast-check'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { simulateSweep } from './simulated-sweep.ts'

beforeEach(() => vi.useFakeTimers({ now: 0, loopLimit: 500_000 }))
afterEach(() => vi.useRealTimers())

const many = (count, kind) => Array(count).fill(kind)
const truthOf = (kinds) => kinds.map((kind) => (kind === 'live' ? 'alive' : 'dead'))

const kind = fc.constantFrom('live', 'live', 'silent', 'refusing', 'nameless')
/** Long enough to have a pattern, in any order. */
const room = fc
  .array(kind, { minLength: 21, maxLength: 70, size: 'max' })
  .chain((kinds) => fc.shuffledSubarray(['live', 'live', ...kinds], { minLength: kinds.length + 2 }))
const outagesOf = (longestMs) =>
  fc.array(
    fc.record({
      kind: fc.constantFrom('drop', 'refuse', 'dns', 'sleep'),
      from: fc.oneof(fc.constant(0), fc.nat(1500), fc.nat(40_000)),
      ms: fc.oneof(fc.integer({ min: 20, max: 1000 }), fc.integer({ min: 1000, max: longestMs })),
    }),
    { maxLength: 4 },
  )
/** Servers from the history, which are not in the room. */
const history = fc.constantFrom([], [900, 901])
const rate = fc.constantFrom(5, 40, 250)

const TWO_KINDS_AT_ONCE = [
  { kind: 'refuse', from: 0, ms: 81 },
  { kind: 'dns', from: 41, ms: 1000 },
]
const TWO_SHORT_OUTAGES = [
  { kind: 'dns', from: 0, ms: 441 },
  { kind: 'dns', from: 941, ms: 1000 },
]

describe('under any schedule of outages', () => {
  it('no live server is blamed, every server has one outcome, and the sweep ends', async () => {
    await fc.assert(
      fc.asyncProperty(room, outagesOf(200_000), history, rate, async (kinds, outages, known, rate) => {
        const { outcomes } = await simulateSweep(kinds, outages, { known, rate })
        const truth = truthOf(kinds)
        expect(outcomes.filter((outcome, index) => outcome !== truth[index] && outcome !== 'not-tried')).toEqual([])
      }),
      { numRuns: 150 },
    )
  })

  it('that pass, every live server is reached and every dead one is blamed', async () => {
    await fc.assert(
      fc.asyncProperty(room, outagesOf(7000), history, rate, async (kinds, outages, known, rate) => {
        expect((await simulateSweep(kinds, outages, { known, rate })).outcomes).toEqual(truthOf(kinds))
      }),
      {
        numRuns: 150,
        examples: [
          [many(23, 'live'), TWO_KINDS_AT_ONCE, [], 40],
          [many(25, 'live'), TWO_SHORT_OUTAGES, [], 5],
        ],
      },
    )
  })
})

describe('on a lossy link', () => {
  const kinds = [...many(30, 'live'), 'silent']
  async function outcomeOfSilent(sites) {
    const lostSite = (index, nth) => kinds[index] === 'silent' && sites[nth - 1]
    const { outcomes, causes } = await simulateSweep(kinds, [], { lostSite })
    return [outcomes.at(-1), causes.at(-1)]
  }

  it.for([
    ['in the third attempt', [null, null, 'www']],
    ['twice running', [null, 'www', 'www']],
    ['at two sites in turn', ['www', 'cdn', 'www', 'cdn']],
  ])('a request that is lost %s is not given as the cause of a dead server', async ([, sites]) => {
    expect(await outcomeOfSilent(sites)).toEqual(['dead', 'connect.timeout'])
  })

  it('one that is lost in every attempt is', async () => {
    expect(await outcomeOfSilent(many(12, 'www'))).toEqual(['dead', 'well-known.unreachable'])
  })
})

describe('a sweep', () => {
  it('calls thousands of silent servers dead at the first try, within a second of their timeouts', async () => {
    const kinds = [...many(50, 'live'), ...many(2000, 'silent')]
    const { outcomes, starts, tookMs, problems } = await simulateSweep(kinds, [], { concurrency: 5000 })
    expect([outcomes, starts.length, problems]).toEqual([truthOf(kinds), kinds.length, []])
    expect(tookMs - starts.at(-1).atMs).toBeLessThan(11_000)
    expect(starts.at(-1).atMs).toBeLessThan(11_000)
  })

  it('waits out a minute without a network, and starts little meanwhile', async () => {
    const kinds = many(3000, 'live')
    const { outcomes, starts } = await simulateSweep(kinds, [{ kind: 'drop', from: 2000, ms: 60_000 }])
    expect(outcomes).toEqual(truthOf(kinds))
    expect(starts.filter(({ atMs }) => atMs > 10_000 && atMs < 60_000).length).toBeLessThanOrEqual(51)
  })

  it('repeats what timed out before it had any control server', async () => {
    const kinds = many(3, 'live')
    expect((await simulateSweep(kinds, [{ kind: 'drop', from: 0, ms: 8000 }], { rate: 0.11 })).outcomes).toEqual(
      truthOf(kinds),
    )
  })

  it('retries a transient failure, although outages have already cost the server several attempts', async () => {
    const kinds = many(23, 'live')
    const outages = [
      { kind: 'dns', from: 81, ms: 77 },
      { kind: 'drop', from: 1321, ms: 2120 },
      { kind: 'refuse', from: 3091, ms: 3490 },
    ]
    expect((await simulateSweep(kinds, outages)).outcomes).toEqual(truthOf(kinds))
  })

  it('does not take a repeat that timed out as proof of a refused connection', async () => {
    const kinds = many(23, 'live')
    const outages = [
      { kind: 'drop', from: 0, ms: 231 },
      { kind: 'refuse', from: 349, ms: 732 },
      { kind: 'drop', from: 1278, ms: 3063 },
    ]
    expect((await simulateSweep(kinds, outages)).outcomes).toEqual(truthOf(kinds))
  })

  it('calls its one server dead, though that is also its only control server', async () => {
    expect((await simulateSweep(['silent'], [], { known: [0] })).outcomes).toEqual(['dead'])
  })

  it('is not delayed when its only control server fails in another way', async () => {
    const kinds = ['refusing', ...many(15, 'silent')]
    expect((await simulateSweep(kinds, [], { known: [0], concurrency: 4 })).outcomes).toEqual(truthOf(kinds))
  })

  it('gives up in good time where its only control server fails as the others do', async () => {
    const { outcomes, tookMs } = await simulateSweep(many(5, 'live'), [{ kind: 'drop', from: 0, ms: 1e9 }], {
      known: [900],
    })
    expect(outcomes).toEqual(many(5, 'not-tried'))
    expect(tookMs).toBeLessThan(30_000)
  })

  it('goes on when its only control servers have died', async () => {
    const kinds = [...many(2, 'silent'), ...many(30, 'refusing'), ...many(5, 'live')]
    expect((await simulateSweep(kinds, [], { known: [0, 1], rate: 5 })).outcomes).toEqual(truthOf(kinds))
  })
})

it.each([
  [false, 2, 'alive'],
  [true, 1, 'not-tried'],
])('where a server has stated a wait (%s), an outage gets it %i attempts', async (hasStatedWait, attempts, outcome) => {
  const outages = [{ kind: 'refuse', from: 0, ms: 600 }]
  const { starts, outcomes } = await simulateSweep(['live'], outages, { known: [900, 901], hasStatedWait })
  expect([starts.length, outcomes]).toEqual([attempts, [outcome]])
})
