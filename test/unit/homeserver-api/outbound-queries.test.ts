import { describe, expect, it } from 'vitest'
import { answerIn, whyInconclusive } from '../../../electron/core/homeserver-api/viewpoint/outbound-answer.ts'
import { testOutbound } from '../../../electron/core/homeserver-api/viewpoint/outbound.ts'
import { REQUEST_ERRORS } from '../../support/conduit-answers.ts'

const DIRECT = { direct: 'b.test:8448', isDelegated: false, address: '192.0.2.1:8448', unreadWebsite: null }
const relayed = (what) => `Remote server b.test responded with: ${what}`
const MISMATCH = relayed("[401 / M_UNAUTHORIZED] Destination mismatch in auth header, received: 'b.test:8448'")
const PRIVATE = relayed('[403 / M_FORBIDDEN] Federation denied with a.test.')
const BACKOFF = 'Remote server b.test:8448 is currently unhealthy (not retrying for another 9 seconds)'
const { refused, timeout, untrusted, wrongName } = REQUEST_ERRORS

/** Tests a Continuwuity that gives these errors, by destination. Any other request gets `otherwise`. */
async function test(errors, { other = 'b.test', location, otherwise = { status: 200, json: { chunk: [] } } } = {}) {
  const asked = []
  async function ask({ path }) {
    const server = new URL(path, 'https://test').searchParams.get('server')
    if (server) asked.push(server)
    const error = errors[server] && `Failed to return /publicRooms: ${errors[server]} body.server=Some("${server}")`
    return { tookMs: 1, ...(error ? { status: 400, json: { errcode: 'M_UNKNOWN', error } } : otherwise) }
  }
  const locate = async () => ({ ...DIRECT, ...location })
  const responses = await testOutbound({ hasToken: false, ask }, 'continuwuity', other, locate)
  return [answerIn(responses, other, 'continuwuity').outcome, asked]
}

describe("Continuwuity is given a server's real name", () => {
  it('only after it has connected under another', async () => {
    expect(await test({ 'b.test:8448': MISMATCH, 'b.test': PRIVATE })).toEqual(['connected', ['b.test:8448', 'b.test']])
    for (const error of [refused, untrusted])
      expect(await test({ 'b.test:8448': error })).toEqual(['no-connection', ['b.test:8448']])
    for (const what of ['[502] <non-json bytes>', '[403] <non-json bytes>', '[429 / M_UNKNOWN] Server is unavailable'])
      expect(await test({ 'b.test:8448': relayed(what) })).toEqual(['bad-answer', ['b.test:8448']])
  })

  it('not if that name has the port in it already', async () => {
    const other = 'b.test:8448'
    expect(await test({ 'B.TEST:8448': refused }, { other })).toEqual(['no-connection', ['B.TEST:8448']])
    const literal = { other: '192.0.2.1:8448', location: { direct: '192.0.2.1:8448' } }
    expect(await test({}, literal)).toEqual(['unclear', []])
  })

  it('not if it cannot follow the delegation', async () => {
    const location = { direct: 'matrix.b.test:443', isDelegated: true }
    expect(await test({ 'matrix.b.test:443': MISMATCH, 'B.TEST': refused }, { location })).toEqual([
      'no-connection',
      ['matrix.b.test:443', 'B.TEST'],
    ])
  })

  it('after a delegation that only this computer could not read', async () => {
    const location = { address: null, unreadWebsite: 'b.test:443' }
    const website = relayed('[404] <non-json bytes>')
    const errors = { 'b.test:8448': refused, 'b.test:443': website, 'B.TEST': MISMATCH, 'b.test': PRIVATE }
    expect((await test(errors, { location }))[0]).toBe('connected')
    expect(await test({ ...errors, 'b.test:443': refused }, { location })).toEqual([
      'no-connection',
      ['b.test:8448', 'b.test:443'],
    ])
  })
})

it('an SRV target is not asked for, since its certificate is for another name', async () => {
  expect(await test({ 'B.TEST': refused }, { location: { direct: null } })).toEqual(['no-connection', ['B.TEST']])
})

it('a timeout is followed by a request to the address, which does not replace it', async () => {
  expect(await test({ 'b.test:8448': timeout, '192.0.2.1:8448': wrongName })).toEqual([
    'no-connection',
    ['b.test:8448', '192.0.2.1:8448'],
  ])
})

it('nothing is concluded from backoffs that earlier tests left, or from a query that the proxy dropped', async () => {
  expect((await test({ 'b.test:8448': BACKOFF, 'B.TEST:8448': BACKOFF, 'B.test:8448': BACKOFF }))[0]).toBe('unclear')
  expect(await test({})).toEqual(['unclear', ['b.test:8448']])
})

it.for([
  [{ status: 400, json: { error: BACKOFF } }, /backing off/],
  [{ status: 200, json: { chunk: [] } }, /drops the query/],
])('says why a test that got %j is unusable', async ([response, why]) => {
  const endpoint = { hasToken: false, ask: async () => ({ ...response, tookMs: 1 }) }
  const responses = await testOutbound(endpoint, 'continuwuity', 'b.test', async () => DIRECT)
  expect(whyInconclusive(responses, 'b.test', 'continuwuity')).toMatch(why)
})

it.for([
  [{ status: 200, json: { failures: {}, device_keys: {} } }, 'reached', false],
  [{ status: 200, json: { failures: { 'b.test': {} } } }, 'unexplained', false],
  [{ status: 408 }, 'unexplained', true],
  [{ status: 401, json: { errcode: 'M_UNKNOWN_TOKEN' } }, 'unclear', false],
  [{ status: 200 }, 'unclear', false],
])('Tuwunel answers %j, which means %s', async ([response, outcome, hasTimedOut]) => {
  const endpoint = { hasToken: true, ask: async () => ({ ...response, tookMs: 1 }) }
  const responses = await testOutbound(endpoint, 'Tuwunel', 'b.test')
  expect(answerIn(responses, 'b.test', 'Tuwunel')).toMatchObject({ outcome, hasTimedOut })
})
