import { expect, it } from 'vitest'
import { searchTermOf } from '../../../shared/basics/server-name.ts'
import { filterDestinations } from '../../../shared/homeserver/filter.ts'

it.each([
  '@friend:B.test',
  ' #room:b.test\n',
  '!abc:b.test',
  'https://matrix.to/#/@friend:b.test',
  'https://matrix.to/#/%23room%3Ab.test?via=other.test',
  '<https://matrix.to/#/@friend:b.test>',
  'matrix:u/friend:b.test?action=chat',
  'https://app.element.io/#/user/@friend:b.test',
  'https://b.test/_matrix/federation/v1/version',
  'B.TEST',
])('finds the destination b.test by %j', (search) => {
  const rows = ['a.test', 'b.test'].map((server) => ({ server }))
  expect(filterDestinations(rows, { search }, 0)).toEqual([{ server: 'b.test' }])
})

it.each([
  ['.', '.'],
  ['test.', 'test.'],
  [':8448', ':8448'],
  ['Connection Refused', 'connection refused'],
  ['@friend', '@friend'],
  ['<img', '<img'],
  ['bücher.example', 'xn--bcher-kva.example'],
])('looks for %j as %j', (typed, term) => expect(searchTermOf(typed)).toBe(term))
