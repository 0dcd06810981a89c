import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { retryPoints, resultPeriods } from '../../../renderer/components/history-series.ts'
import { sortRows } from '../../../renderer/components/sort-rows.ts'
import { cellAt, cellCorner, cellInNextRow, layOut } from '../../../renderer/screens/sweeps/grid/layout.ts'

describe('sorting rows', () => {
  const ending = fc.string({ unit: fc.constantFrom('a', 'b', '\0', '\x7f', 'é', 'ü', '語'), maxLength: 10 })
  const text = fc.tuple(fc.constantFrom('', 'chat.', 'matrix.server'), ending).map((parts) => parts.join(''))
  const anyKeys = fc.oneof(fc.array(fc.option(text)), fc.array(fc.option(fc.double({ noNaN: true }))))

  it('orders as the < operator does, keeps ties in place and puts absent keys last', () => {
    fc.assert(
      fc.property(anyKeys, fc.boolean(), (keys, descending) => {
        const rows = keys.map((key, index) => ({ key, index }))
        const present = rows.filter(({ key }) => key !== null)
        present.sort((a, b) => ((a.key > b.key) - (a.key < b.key)) * (descending ? -1 : 1))
        expect(sortRows(rows, ({ key }) => key, descending)).toEqual([
          ...present,
          ...rows.filter(({ key }) => key === null),
        ])
      }),
      { numRuns: 500 },
    )
  })
})

describe("the grid's layout", () => {
  const bandsOf = (counts) =>
    counts.map((count, index) => ({
      label: `Band ${index}`,
      count,
      from: counts.slice(0, index).reduce((a, b) => a + b, 0),
    }))

  it('finds each cell where it drew it, inside the space', () => {
    const counts = fc.array(fc.integer({ min: 1, max: 25_000 }), { minLength: 1, maxLength: 4 })
    fc.assert(
      fc.property(
        counts,
        fc.integer({ min: 300, max: 3000 }),
        fc.constantFrom(1, 1.25, 2),
        fc.nat(),
        (sizes, width, scale, pick) => {
          const layout = layOut(bandsOf(sizes), { width, height: 300, scale })
          const order = pick % sizes.reduce((a, b) => a + b)
          const { x, y } = cellCorner(layout, order)
          expect(cellAt(layout, x + layout.pitch - 0.5, y + layout.pitch - 0.5)).toBe(order)
          expect(layout.left + x + layout.pitch).toBeLessThanOrEqual(width)
          expect(y + layout.pitch).toBeLessThanOrEqual(layout.height)
        },
      ),
    )
  })

  it('moves up and down within a column, and across bands', () => {
    const layout = { columns: 4, bands: bandsOf([6, 5]) }
    const from = (order) => [cellInNextRow(layout, order, -1), cellInNextRow(layout, order, 1)]
    expect([0, 3, 5, 9, 10].map(from)).toEqual([
      [0, 4],
      [3, 5],
      [1, 7],
      [5, 10],
      [6, 10],
    ])
  })

  it('has large cells for 3 servers, and visible ones for 100,000', () => {
    const pitchFor = (count) => layOut(bandsOf([count]), { width: 780, height: 420, scale: 1 }).pitch
    expect([pitchFor(3), pitchFor(100_000)]).toEqual([36, 2])
  })
})

describe("a server's history", () => {
  const attempt = (startedAt, cause, nextAttemptAt) => ({
    startedAt,
    finishedAt: startedAt + 1,
    outcome: cause ? 'unreachable' : 'reachable',
    cause,
    retry: cause && { intervalMs: nextAttemptAt, nextAttemptAt, failures: 1 },
  })
  const attempts = [
    attempt(0, 'tls.expired', 50),
    attempt(10, 'tls.expired', 50),
    attempt(60, 'tls.expired', 200),
    attempt(300, null),
  ]

  it('has a retry point only where the schedule grew', () => {
    expect(retryPoints(attempts)).toEqual([
      { x: 1, y: 50 },
      { x: 61, y: 200 },
    ])
  })

  it('joins like failures into a spell that lasts until the next success', () => {
    expect(resultPeriods(attempts)).toMatchObject([
      { label: 'Certificate expired', from: 0, to: 300, attempts: 3 },
      { label: 'Reachable', from: 300, to: 301, attempts: 1 },
    ])
  })
})
