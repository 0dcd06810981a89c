import fc from 'fast-check'
import { expect, it } from 'vitest'
import { FIELDS } from '../../../../renderer/screens/simulator/fields.ts'

it.each([
  ['servers', '10,000', 10_000],
  ['servers', '1.5', null],
  ['servers', '0', null],
  ['seed', '', null],
  ['multiplier', '1,5', null],
  ['deadShare', '40 %', 0.4],
  ['deadShare', '101', null],
  ['outageMs', '1 d 12 h', 129_600_000],
  ['outageMs', '31d', null],
])('reads %s %j as %s', (name, text, value) => {
  expect(FIELDS[name].read(text)).toBe(value)
})

it('gives a finite number or null for any text', () => {
  const texts = fc.oneof(fc.string(), fc.string({ unit: fc.constantFrom(...'0123456789.,% dh') }))
  const fields = fc.constantFrom(...Object.values(FIELDS))
  fc.assert(fc.property(fields, texts, (field, text) => void expect(Number.isFinite(field.read(text) ?? 0)).toBe(true)))
})
