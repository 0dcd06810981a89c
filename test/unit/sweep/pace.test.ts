import { expect, it } from 'vitest'
import { paceSeries } from '../../../shared/sweep/series.ts'
import { timelineOf } from '../../../shared/sweep/timeline.ts'

const tried = (attemptedAt) => ({ attemptedAt, connectingAt: null, sendingAt: null, finishedAt: attemptedAt + 500 })

it('keeps a pause on the clock, and leaves out the gap before a resume', () => {
  const timeline = timelineOf({
    sweep: { status: 'finished', startedAt: 0 },
    destinations: [tried(0), tried(41_000), tried(500_000)],
    network: {
      pace: [0, 41_000, 500_000].map((at, index) => ({ at, starts: index + 1 })),
      pauses: [{ from: 1000, to: 41_000, code: 'local.offline' }],
    },
  })
  expect(timeline).toMatchObject({ durationMs: 42_000, pauses: [{ fromMs: 1000, toMs: 41_000 }] })
  expect(timeline.entries.map(({ startMs }) => startMs)).toEqual([0, 41_000, 41_500])
  const startsAt = (ms) => paceSeries(timeline).find(({ x }) => x === ms).y
  expect([0, 999, 1000, 40_999, 41_000].map(startsAt)).toEqual([1, 1, 0, 0, 5])
})
