import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { linkTo, readRoom, understandRoom } from '../../../shared/room/reference.ts'

const HASH = `!${'Ab_-'.repeat(10)}xyz`

describe('what names a room', () => {
  // The links are the examples of the specification's appendix, and what clients make.
  it.each([
    ['#somewhere:example.org', '#somewhere:example.org'],
    ['  #Café/50%?:example.org:8448\n', '#Café/50%?:example.org:8448'],
    ['#a:[::1]:8448', '#a:[::1]:8448'],
    [HASH, HASH],
    [`${HASH}?via=a.test`, HASH, ['a.test']],
    ['https://matrix.to/#/%23somewhere%3Aexample.org', '#somewhere:example.org'],
    ['<https://matrix.to/#/#somewhere:example.org>', '#somewhere:example.org'],
    ['matrix.to/#/#somewhere:example.org/', '#somewhere:example.org'],
    [
      'https://matrix.to/#/!somewhere%3Aexample.org?via=elsewhere.ca&via=b.test%3A8448&via=elsewhere.ca',
      '!somewhere:example.org',
      ['elsewhere.ca', 'b.test:8448'],
    ],
    [
      'https://matrix.to/#/!somewhere%3Aexample.org/%24event%3Aexample.org?via=elsewhere.ca',
      '!somewhere:example.org',
      ['elsewhere.ca'],
      '$event:example.org',
    ],
    [
      `https://matrix.to/#/${HASH}/$a/b+c?via=a.test&amp;via=b.test&via=not%20one`,
      HASH,
      ['a.test', 'b.test'],
      '$a/b+c',
    ],
    [`https://app.element.io/#/room/${HASH}/$abc?via=a.test`, HASH, ['a.test'], '$abc'],
    ['matrix:r/somewhere:example.org', '#somewhere:example.org'],
    ['matrix:roomid/somewhere:example.org?via=elsewhere.ca&action=join', '!somewhere:example.org', ['elsewhere.ca']],
    [
      'matrix:roomid/somewhere:example.org/e/event?via=elsewhere.ca',
      '!somewhere:example.org',
      ['elsewhere.ca'],
      '$event',
    ],
    [`MATRIX:roomid/${HASH.slice(1)}/e/a%2Fb`, HASH, [], '$a/b'],
  ])('%s', (text, room, via = [], eventId = null) => {
    expect(understandRoom(text)).toEqual({ room, via, eventId })
  })

  it.each([
    '',
    'example.org',
    '#room',
    '#:example.org',
    '#a b:example.org',
    '#a:not a server',
    '!short',
    '@me:example.org',
    'matrix:u/me:example.org',
    'https://matrix.to/#/@me:example.org',
    '#a\u001b:example.org',
    `#${'a'.repeat(300)}:example.org`,
  ])('is not %j', (text) => {
    expect(() => readRoom(text)).toThrow(/is not a room\. Give an alias/)
  })

  it('takes a message by its ID or its link, and refuses one of another room', () => {
    expect(readRoom(HASH, { event: ' $abc ' }).eventId).toBe('$abc')
    expect(readRoom('#a:b.test', { event: `https://matrix.to/#/${HASH}/%24abc` }).eventId).toBe('$abc')
    expect(() => readRoom('!x:b.test', { event: `https://matrix.to/#/${HASH}/$abc` })).toThrow('another room')
    expect(() => readRoom(HASH, { event: 'abc' })).toThrow('is not a message')
    expect(() => readRoom(HASH, { via: ['https://a.test'] })).toThrow('is not a server name')
  })

  it('reads back every link that it makes, which contains nothing that a shell or Markdown would read', () => {
    const word = fc.string({ unit: fc.constantFrom(...'aZ0/?#%&\'"`$()[]<>*!.é+='), minLength: 1, maxLength: 12 })
    const reference = fc.record({
      room: fc.tuple(fc.constantFrom('#', '!'), word).map(([sigil, name]) => `${sigil}${name}:b.test`),
      via: fc.subarray(['a.test', '[::1]:8448']),
      eventId: fc.option(word.map((id) => `$${id}x`)),
    })
    fc.assert(
      fc.property(reference, (given) => {
        expect(understandRoom(linkTo(given))).toEqual(given)
        expect(linkTo(given)).not.toMatch(/['"`$()<>*[\]]/)
      }),
      { numRuns: 1000 },
    )
  })
})
