import fc from 'fast-check'
import { expect, it } from 'vitest'
import { parseDuration, toDurationText } from '../../../shared/basics/time.ts'

it.each([
  ['10m', 600_000],
  ['1w', 604_800_000],
  ['250ms', 250],
  [' 1.5H ', 5_400_000],
  ['3 h 20 min', 12_000_000],
  ['10', null],
  ['', null],
  ['-1h', null],
  ['2 days', null],
  ['1h and more', null],
])('reads %j as %s', (text, ms) => {
  expect(parseDuration(text)).toBe(ms)
})

it('reads back what it writes', () => {
  const durations = fc.tuple(fc.nat(), fc.constantFrom(1, 1000, 60_000)).map(([count, unit]) => count * unit)
  fc.assert(fc.property(durations, (ms) => void expect(parseDuration(toDurationText(ms))).toBe(ms)))
})

it('gives a whole number or null for any text', () => {
  const texts = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'0123456789. mshdwyin') }))
  fc.assert(fc.property(texts, (text) => void expect(Number.isInteger(parseDuration(text) ?? 0)).toBe(true)))
})
