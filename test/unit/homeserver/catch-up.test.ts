import { describe, expect, it } from 'vitest'
import { dueForCount } from '../../../electron/features/homeserver/room-counter.ts'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus, nextCount, progressOf } from '../../../shared/homeserver/catch-up.ts'
import { resetOutcome } from '../../../shared/homeserver/resets.ts'
import { destination, failingDestination } from '../../support/destinations.ts'

const CLEARED = { failingSince: null, lastFailureAt: null, retryIntervalMs: 0 }
const counted = (row, orderings, now = 0) => ({ ...row, count: nextCount(row, orderings, now) })
const samples = (...pairs) => pairs.map(([minutes, roomsOwed]) => ({ at: minutes * MINUTE_MS, roomsOwed }))

describe('catch-up', () => {
  it('counts a room as undelivered when its newest event is past the position', () => {
    expect(nextCount(destination({ position: 10 }), [9, 10, 11, 5000], 0)).toMatchObject({ rooms: 4, roomsOwed: 2 })
  })

  it('is never caught up on a cleared backoff alone', () => {
    for (const orderings of [[10], [11]]) {
      const cleared = { ...counted(failingDestination(0, { position: 10 }), orderings), ...CLEARED }
      expect(catchUpStatus(cleared)).not.toBe('caught-up')
    }
  })

  it('stalls after a minute at one position, not counting the time spent backing off', () => {
    const waiting = counted(failingDestination(0, { position: 10 }), [11, 12])
    const freed = counted({ ...waiting, ...CLEARED }, [11, 12], HOUR_MS)
    const unmoved = counted(freed, [11, 12], HOUR_MS + MINUTE_MS)
    const moved = counted({ ...unmoved, position: 11 }, [11, 12], 2 * HOUR_MS)
    expect([waiting, freed, unmoved, moved].map(catchUpStatus)).toEqual([
      'waiting',
      'catching-up',
      'stalled',
      'catching-up',
    ])
  })

  it('measures the rate from the first delivery, so that the wait before it does not count', () => {
    const progress = progressOf(samples([0, 100], [60, 90], [61, 80], [62, 70]), 70, 62 * MINUTE_MS)
    expect(progress).toEqual({
      delivered: 30,
      roomsPerMinute: expect.closeTo(10),
      remainingMs: expect.closeTo(7 * MINUTE_MS),
    })
  })

  it('gives no estimate from one reading, or once nothing has moved for five minutes', () => {
    expect(progressOf(samples([0, 100], [1, 90]), 90, 2 * MINUTE_MS).remainingMs).toBeNull()
    expect(progressOf(samples([0, 100], [1, 90], [2, 80]), 80, 9 * MINUTE_MS).remainingMs).toBeNull()
  })

  it('starts afresh after a backlog has been cleared', () => {
    expect(progressOf(samples([0, 100], [1, 0], [9, 4], [10, 3]), 3, 10 * MINUTE_MS).delivered).toBe(1)
  })

  it('fetches rooms where something changed, and not where nothing can have', () => {
    const rows = [
      destination({ server: 'untracked' }),
      counted(destination({ server: 'fresh', position: 5 }), [5]),
      destination({ server: 'new', position: 5 }),
      failingDestination(0, { server: 'new and failing', position: 5 }),
      { ...counted(destination({ server: 'moved', position: 5 }), [6, 7]), position: 6 },
    ]
    expect(dueForCount(rows, SECOND_MS).map(({ server }) => server)).toEqual(['moved', 'new and failing', 'new'])
  })
})

describe('what became of a reset', () => {
  it.each([
    ['following', destination({ position: 10 }), 29],
    ['quiet', destination({ position: 10 }), 30],
    ['quiet', counted(destination({ position: 10 }), [10]), 3],
    ['recovered', destination({ position: 11 }), 1],
    ['failed-again', failingDestination(1, { position: 11 }), 1],
  ])('is %s', (outcome, row, seconds) => {
    expect(resetOutcome({ at: 0, position: 10 }, row, seconds * SECOND_MS)).toBe(outcome)
  })
})
