import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import * as answers from '../../../electron/core/homeserver-api/answers.ts'
import { explainRefusal } from '../../../electron/core/homeserver-api/refusals.ts'
import { readAddress } from '../../../electron/core/homeserver-api/sign-in.ts'
import { readToken } from '../../../electron/core/homeserver-api/tokens.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { apiRow } from '../../support/destinations.ts'

function expectValueOrTypedError(read) {
  try {
    expect(read()).toBeDefined()
  } catch (error) {
    expect(error).toBeInstanceOf(FedlensError)
  }
}

describe("a homeserver's address", () => {
  it.each([
    [' Example.org ', 'https://example.org', true],
    ['example.org:8448', 'https://example.org:8448', false],
    ['localhost:8008', 'http://localhost:8008', false],
    ['[::1]:8008', 'http://[::1]:8008', false],
    ['192.0.2.1:8008', 'https://192.0.2.1:8008', false],
    ['https://example.org/matrix/', 'https://example.org/matrix', false],
    ['https://example.org/_synapse/admin/v1/users?access_token=x', 'https://example.org', false],
  ])('reads %s', (text, url, mayDelegate) => expect(readAddress(text)).toEqual({ url, mayDelegate }))

  it.each(['', 'ftp://example.org', 'https://admin:hunter2@example.org', 'two words'])('refuses "%s"', (text) => {
    expect(() => readAddress(text)).toThrow(/^That is not a homeserver's address(?!.*hunter2)/)
  })

  it('is a value or a typed error for any text', () => {
    fc.assert(
      fc.property(fc.oneof(fc.string({ unit: 'binary' }), fc.webUrl()), (text) =>
        expectValueOrTypedError(() => readAddress(text)),
      ),
    )
  })
})

describe('a token', () => {
  it.each(['syt_abc\n', 'Bearer syt_abc', 'Authorization: Bearer syt_abc'])('is read from %j', (text) => {
    expect(readToken(text)).toBe('syt_abc')
  })

  it('can never add a header', () => {
    expect(() => readToken('syt_abc\r\nX-Other: 1')).toThrow('not an access token')
    fc.assert(fc.property(fc.string({ unit: 'binary' }), (text) => expectValueOrTypedError(() => readToken(text))))
  })
})

describe("the admin API's answers", () => {
  const read = (fields) => answers.parseAnswer(answers.DestinationAnswer, apiRow('a.test', fields))

  it('takes a row with no last attempt for healthy, as Synapse does', () => {
    expect(read({ retry_interval: 600_000, failure_ts: 5 })).toMatchObject({ retryIntervalMs: 0, failingSince: null })
  })

  it('names the field that is wrong', () => {
    expect(() => read({ retry_interval: 'soon' })).toThrow('"retry_interval" is missing or wrong')
  })

  it('are a value or a typed error for any JSON', () => {
    const any = fc.jsonValue()
    const row = fc.record(
      { destination: fc.string(), room_id: fc.string(), name: any, retry_interval: any, failure_ts: any },
      { requiredKeys: [] },
    )
    const page = fc.record({ destinations: fc.array(row), rooms: fc.array(row), members: any, total: fc.nat() })
    const { parseAnswer, ...schemas } = answers
    const schema = fc.constantFrom(...Object.values(schemas))
    const property = fc.property(schema, fc.oneof(any, row, page), (one, json) =>
      expectValueOrTypedError(() => parseAnswer(one, json)),
    )
    fc.assert(property, { numRuns: 500 })
  })

  it('explain any refusal, with no control character but the break before a command', async () => {
    const text = fc.string({ unit: 'binary' })
    const json = fc.oneof(
      fc.jsonValue(),
      fc.record({ errcode: text, error: text, server_version: text, server: fc.record({ name: text }) }),
    )
    const property = fc.asyncProperty(
      fc.constantFrom(200, 400, 401, 403, 404, 500),
      json,
      json,
      async (status, body, asked) => {
        const { message } = await explainRefusal(
          'https://a.test',
          { status, headers: {}, json: body },
          async () => asked,
        )
        expect(message).toMatch(/^\P{Cc}+(\n(docker|mas-cli|register_new_matrix_user) [ -~]+)?$/u)
      },
    )
    await fc.assert(property)
  })
})
