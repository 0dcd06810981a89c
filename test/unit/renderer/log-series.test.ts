import { expect, it } from 'vitest'
import { failureSeries, failureSpans } from '../../../renderer/screens/open/log-series.ts'

const count = (at, cause, failures = 1) => ({ at, cause, failures })

it('draws quiet buckets as zero, and folds the rarer causes into one series', () => {
  const causes = [...'abcdefg']
  const timeline = [count(10, 'a', 4), count(30, 'f'), count(30, 'g', 2)]
  const series = failureSeries({ bucketMs: 10, timeline, causes: causes.map((cause) => ({ cause })) })
  expect(series.map(({ label }) => label)).toEqual([...'abcde', 'Rarer causes'])
  expect(series[0].points.map(({ y }) => y)).toEqual([4, 0, 0, 0])
  expect(series[5].points[2]).toEqual({ x: 30, y: 3, isEnd: false })
})

it('joins neighbouring buckets of one cause into a span', () => {
  const timeline = [count(0, 'a'), count(0, null), count(10, 'a', 2), count(30, 'a')]
  expect(failureSpans({ bucketMs: 10, causes: [{ cause: 'a' }, { cause: null }] }, { timeline })).toMatchObject([
    { from: 0, to: 20, title: 'a: 3 failures' },
    { from: 0, to: 10, title: 'Other error: 1 failure' },
    { from: 30, to: 40 },
  ])
})
