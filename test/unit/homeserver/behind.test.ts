import { expect, it } from 'vitest'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { destinationOf } from '../../../shared/homeserver/filter.ts'
import { summariseBehind, whoIsBehind } from '../../../shared/homeserver/summary.ts'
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
    'b.test is owed messages in 6 rooms. So are 2 servers that have been failing for over a month.',
  )
  expect(headline(...[1, 5, 2, 4, 3].map((rooms) => behind(`s${rooms}.test`, rooms)))).toBe(
    's5.test, s4.test, s3.test and 2 more are owed messages.',
  )
  expect(headline(healthy, ...dead)).toBe(
    'Only servers that have been failing for over a month are owed messages. That is x.test and y.test.',
  )
})

it('does not call a homeserver clear before it has counted, or where it cannot count', () => {
  expect(headline(healthy, behind('b.test', 0))).toBe('No server is owed messages.')
  expect(headline(healthy, { ...behind('b.test', 0), count: null })).toBe(
    'No server is owed messages so far. The rooms of 1 destination have not been counted yet.',
  )
  expect(headline({ ...healthy, position: null })).toBe('The homeserver does not report who is owed messages.')
})

it('counts a server that failed before its first delivery as behind in every shared room', () => {
  expect(headline({ ...behind('new.test', 0), position: null })).toBe('new.test is owed messages in 9 rooms.')
})

it('finds the row that is behind among those that differ only in capitals', () => {
  expect(destinationOf([counted('b.test'), behind('B.test', 1)], 'b.test').server).toBe('B.test')
})
