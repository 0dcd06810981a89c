import { expect, it } from 'vitest'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { excerpt, plural, printable } from '../../../shared/basics/text.ts'
import { formatDuration, formatRelative } from '../../../shared/basics/time.ts'

it.each([
  [250, '250 ms'],
  [1500, '1.5 s'],
  [59_600, '1 min'],
  [90_000, '1 min 30 s'],
  [12_000_000, '3 h 20 min'],
  [86_399_000, '1 d'],
  [604_800_000, '7 d'],
])('reads %i ms as "%s"', (ms, text) => {
  expect(formatDuration(ms)).toBe(text)
})

it('says which side of now a time is on', () => {
  expect([300_000, 0, -7_200_000].map((at) => formatRelative(at, 0))).toEqual(['in 5 min', 'now', '2 h ago'])
})

it.each([
  ['tls.expired', 'Certificate expired'],
  ['keys.from-the-future', 'Keys: from the future'],
  ['srv.target-is-odd', 'SRV: target is odd'],
  ['well-known.newfangled', '.well-known: newfangled'],
  ['not a code', 'not a code'],
])('labels the cause %s as "%s"', (code, label) => {
  expect(titleOfCode(code)).toBe(label)
})

it('counts in words', () => {
  expect([1, 10_000].map((count) => plural(count, 'server'))).toEqual(['1 server', '10,000 servers'])
})

it('spells out what would steer a terminal or reorder a line', () => {
  expect(printable('a\x1b[2Jb\u009bc\u202ed ü')).toBe('a\\u001b[2Jb\\u009bc\\u202ed ü')
})

it('cuts an excerpt to one line', () => {
  expect(excerpt('one\n  two three', 8)).toBe('one two…')
})
