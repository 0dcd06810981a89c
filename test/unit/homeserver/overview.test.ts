import { describe, expect, it } from 'vitest'
import { sortRows } from '../../../renderer/components/sort-rows.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { filterDestinations, SORT_KEYS } from '../../../shared/homeserver/filter.ts'
import { findMassFailure, summariseBackoff } from '../../../shared/homeserver/summary.ts'
import { triageHeadline, worthResetting } from '../../../shared/homeserver/triage.ts'
import { destination, failingDestination } from '../../support/destinations.ts'

const NOW = 1000 * DAY_MS
const never = failingDestination(DAY_MS, { server: 'never.test', retryIntervalMs: 2 ** 62 })
const rows = [
  destination({ server: 'Fine.test' }),
  never,
  failingDestination(NOW, { server: 'waiting.test' }),
  failingDestination(NOW - 10 * MINUTE_MS, { server: 'due.test' }),
]
const names = (list) => list.map(({ server }) => server)
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))

describe('the list of destinations', () => {
  it('is summed up in a sentence', () => {
    expect(summariseBackoff(rows, NOW)).toBe('Backing off from 2 of 4 destinations, and 1 more is due for a retry.')
  })

  it('filters by state and by name, in any case', () => {
    expect(names(filterDestinations(rows, { filter: 'due' }, NOW))).toEqual(['due.test'])
    expect(names(filterDestinations(rows, { search: ' fiN' }, NOW))).toEqual(['Fine.test'])
    expect(names(filterDestinations(rows, { search: 'n', filter: 'failing' }, NOW))).toEqual([
      'never.test',
      'waiting.test',
    ])
  })

  it('sorts "never" after every next attempt, and the healthy last', () => {
    expect(names(sortRows(rows, SORT_KEYS.nextAttempt))).toEqual([
      'due.test',
      'waiting.test',
      'never.test',
      'Fine.test',
    ])
  })
})

describe("the homeserver's own fault", () => {
  const longDead = times(300, (n) => failingDestination(n * DAY_MS))
  const healthy = (count) => times(count, () => destination())
  const burst = times(90, (n) => failingDestination(NOW + n * 10_000))

  it('shows when nearly all that worked fail together, however many were dead before', () => {
    expect(findMassFailure([...longDead, ...burst, ...healthy(10)])).toEqual({ at: NOW, failed: 90, of: 100 })
  })

  it.each([
    ['most still work', [...burst, ...healthy(100)]],
    ['failures are spread out', times(50, (n) => failingDestination(n * 2 * HOUR_MS))],
    ['there are too few to tell', burst.slice(0, 3)],
  ])('does not show when %s', (_why, list) => expect(findMassFailure(list)).toBeNull())
})

describe('a triage', () => {
  it.each([
    ['running', 1, 2, '1 of 3 failing destinations answered'],
    ['finished', 1, 2, '1 of 3 failing destinations answered, and 2 could not be tried'],
    ['finished', 0, 3, 'The 3 failing destinations could not be tried'],
  ])('that is %s, with %i answering and %i not tried, says so', (status, reachable, untried, headline) => {
    expect(triageHeadline({ status, total: 3, counts: { reachable, 'not-tried': untried } })).toBe(headline)
  })

  it('offers those that answered and are failing, but not one that a reset has already failed to fix', () => {
    const tried = rows.map(({ server }) => ({ server, outcome: server === 'never.test' ? 'unreachable' : 'reachable' }))
    expect(worthResetting(tried, rows, [{ server: 'due.test', outcome: 'failed-again' }])).toEqual(['waiting.test'])
  })
})
