import fc from 'fast-check'
import { expect, it } from 'vitest'
import { parseServerName, extractServerName } from '../../../shared/basics/server-name.ts'

it.each([
  ['matrix.org', 'matrix.org', null, false],
  ['matrix.org:8888', 'matrix.org', 8888, false],
  ['1.2.3.4', '1.2.3.4', null, true],
  ['1.2.3.4:1234', '1.2.3.4', 1234, true],
  ['[1234:5678::abcd]', '1234:5678::abcd', null, true],
  ['[1234:5678::abcd]:5678', '1234:5678::abcd', 5678, true],
])("parses the specification's example %s", (name, host, port, isIp) => {
  expect(parseServerName(name)).toEqual({ name, host, port, isIp })
})

it.each([
  '',
  'a b',
  'a..b',
  '-a.org',
  'a.org:0',
  'a.org:65536',
  'a.org/path',
  '999.1.1.1',
  '2130706433',
  '[::g]',
  '[1:2]',
  `${'a'.repeat(64)}.org`,
])('refuses "%s"', (name) => expect(parseServerName(name)).toBeNull())

it.each([
  [' Example.ORG. ', 'example.org'],
  ['@user:example.org:8448', 'example.org:8448'],
  ['#room:example.org', 'example.org'],
  ['https://example.org/_matrix/client?x=1', 'example.org'],
  ['https://matrix.to/#/%23room%3Aexample.org?via=other.org', 'example.org'],
  ['https://chat.example.com/#/room/#room:example.org/$event', 'example.org'],
  ['https://chat.example.com/element/#/user/@user:example.org', 'example.org'],
  ['matrix:u/user:example.org?action=chat', 'example.org'],
  ['Bücher.example', 'xn--bcher-kva.example'],
  ['2001:DB8::1', '[2001:db8::1]'],
])('understands "%s" as %s', (text, name) => {
  expect(extractServerName(text).name).toBe(name)
})

it('gives a name that parses to itself, or nothing, for any text', () => {
  const pieces = fc.constantFrom(
    '@',
    ':',
    '.',
    '[',
    ']',
    '/',
    'https://',
    'matrix.to/#/',
    '%',
    '%3A',
    'a',
    'ü',
    '1',
    '。',
    '\0',
  )
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: pieces })), (text) => {
      const understood = extractServerName(text)
      expect(understood && parseServerName(understood.name)).toEqual(understood)
    }),
    { numRuns: 3000 },
  )
})
