import { expect, it } from 'vitest'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { destinationOf } from '../../../shared/homeserver/filter.ts'
import { describeDestination, summariseBehind, whoIsBehind } from '../../../shared/homeserver/summary.ts'
import { counted, NOW } from '../../support/destinations.ts'

const headline = (...rows) =>
  Object.values(summariseBehind(whoIsBehind(rows, NOW)))
    .join(' ')
    .trim()
const behind = (server, rooms, failingForMs = HOUR_MS) => counted(server, { owed: rooms, failingForMs })
const healthy = counted('fine.test')

it('names who is furthest behind, and counts the long dead apart', () => {
  const dead = ['x', 'y'].map((name) => behind(`${name}.test`, 50, 400 * DAY_MS))
  expect(headline(healthy, behind('b.test', 6), ...dead)).toBe(
    'Messages to b.test are undelivered in 6 rooms. Messages are also undelivered to 2 servers that have been failing for over a month.',
  )
  expect(headline(...[1, 5, 2, 4, 3].map((rooms) => behind(`s${rooms}.test`, rooms)))).toBe(
    'Messages to s5.test, s4.test, s3.test and 2 more are undelivered.',
  )
  expect(headline(healthy, ...dead)).toBe(
    'Messages are undelivered only to servers that have been failing for over a month. Affected: x.test and y.test.',
  )
})

it('does not call a homeserver clear before it has counted, or where it cannot count', () => {
  expect(headline(healthy, behind('b.test', 0))).toBe('No room messages are undelivered.')
  expect(headline(healthy, { ...behind('b.test', 0), count: null })).toBe(
    'No room messages are undelivered, so far. The rooms of 1 destination have not been counted yet.',
  )
  expect(headline({ ...healthy, position: null })).toBe(
    'Your homeserver does not report which messages are undelivered.',
  )
})

it('counts a server that failed before its first delivery as behind in every shared room', () => {
  expect(headline({ ...behind('new.test', 0), position: null })).toBe(
    'Messages to new.test are undelivered in 9 rooms.',
  )
})

it('warns that encryption keys may be waiting behind a backoff, even with no room undelivered', () => {
  expect(describeDestination(behind('b.test', 0), NOW)).toBe(
    'Your homeserver is backing off from b.test. No room messages are waiting, but encryption keys may be.',
  )
  expect(describeDestination(healthy, NOW)).not.toContain('encryption keys')
})

it('finds the row that is behind among those that differ only in capitals', () => {
  expect(destinationOf([counted('b.test'), behind('B.test', 1)], 'b.test').server).toBe('B.test')
})
