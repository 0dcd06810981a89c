import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { parseConnectRule } from '../../../electron/core/net/connect-to.ts'
import { parseHosts } from '../../../electron/core/net/dns.ts'
import { parseProxy } from '../../../electron/core/net/proxy.ts'
import { isPrivateAddress } from '../../../electron/core/net/routes.ts'
import { orderSrvRecords } from '../../../electron/core/probe/discovery/destination.ts'
import { cacheLifetimeMs, readWellKnown } from '../../../electron/core/probe/discovery/well-known.ts'
import { parseSigningKey } from '../../../electron/core/probe/signing.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'

const HOUR = 3_600_000

describe('the private-address guard', () => {
  const closed = [
    '127.0.0.1',
    '0.0.0.0',
    '10.1.2.3',
    '172.16.0.1',
    '192.168.1.1',
    '169.254.0.7',
    '100.64.0.1',
    '224.0.0.1',
  ]
  it.each([...closed, '::', '::1', 'fe80::1', 'fd00::1', '::ffff:10.0.0.1', '::7f00:1', '64:ff9b::10.0.0.1'])(
    'treats %s as private',
    (address) => {
      expect(isPrivateAddress(address)).toBe(true)
    },
  )

  it.each(['93.184.216.34', '172.32.0.1', '2a00:1098::1', '64:ff9b::93.184.216.34'])(
    'treats %s as public',
    (address) => {
      expect(isPrivateAddress(address)).toBe(false)
    },
  )
})

it('orders SRV targets by priority, and within one by weight', () => {
  const records = [
    { name: 'backup', priority: 20, weight: 100 },
    { name: 'light', priority: 10, weight: 10 },
    { name: 'heavy', priority: 10, weight: 30 },
    { name: 'idle', priority: 10, weight: 0 },
  ]
  const draws = fc.sample(fc.noBias(fc.integer({ min: 1, max: 999_999 })), 16_000)
  const orders = Array.from({ length: 4000 }, () =>
    orderSrvRecords(records, () => draws.pop() / 1e6).map(({ name }) => name),
  )
  expect(new Set(orders.map((order) => order.slice(2).join()))).toEqual(new Set(['idle,backup']))
  expect(orders.filter(([first]) => first === 'heavy').length / orders.length).toBeCloseTo(0.75, 1)
})

it.each([
  [{}, 24 * HOUR],
  [{ 'cache-control': 'public, max-age=7200' }, 2 * HOUR],
  [{ 'cache-control': 'max-age=1' }, HOUR / 12],
  [{ 'cache-control': 'no-cache' }, 24 * HOUR],
  [{ 'cache-control': 'private, no-cache, max-age=3600' }, HOUR],
  [{ 'cache-control': 'no-store' }, HOUR / 12],
  [{ 'cache-control': 'max-age=31536000' }, 48 * HOUR],
  [{ date: 'Thu, 01 Jan 2026 00:00:00 GMT', expires: 'Thu, 01 Jan 2026 03:00:00 GMT' }, 3 * HOUR],
])('caches a .well-known with %o for %i ms', (headers, ms) => {
  expect(cacheLifetimeMs(headers)).toBe(ms)
})

it("reads curl's connect-to rules", () => {
  expect(parseConnectRule('Example.org:443:[::1]:8443')).toEqual({
    host: 'example.org',
    port: 443,
    toHost: '::1',
    toPort: 8443,
  })
  expect(parseConnectRule(':8448::9')).toEqual({ host: '', port: 8448, toHost: '', toPort: 9 })
  expect(() => parseConnectRule('example.org:443')).toThrow('HOST:PORT:HOST:PORT')
})

it.each([
  ['p%40ss', 'p@ss'],
  ['100%', '100%'],
  ['caf%E9', 'caf\xe9'],
])("sends the proxy's password %s byte for byte", (written, bytes) => {
  const { login } = parseProxy(`http://user:${written}@proxy.test:3128`)
  expect(login).toBe(`Basic ${btoa(`user:${bytes}`)}`)
})

it('reads a hosts file', () => {
  const hosts = parseHosts('# comment\r\n10.0.0.1\tOne.test two.test # note\r\n::1 one.test\nnonsense here')
  expect(Object.fromEntries(hosts)).toEqual({ 'one.test': ['10.0.0.1', '::1'], 'two.test': ['10.0.0.1'] })
})

describe('any input gives a value or a typed error', () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom(':', '[', ']', '1', ' ', '\n', 'ed25519') }),
  )

  const parseKeyFile = (content) => parseSigningKey({ name: 'file', text: content })

  it.each([parseConnectRule, parseHosts, parseKeyFile])('%o', (parse) => {
    fc.assert(
      fc.property(text, (input) => {
        let result
        try {
          result = parse(input)
        } catch (error) {
          result = error instanceof FedlensError ? error : null
        }
        expect(result).toBeTruthy()
      }),
      { numRuns: 1000 },
    )
  })

  it('readWellKnown', () => {
    const json = fc.oneof(fc.jsonValue(), fc.record({ 'm.server': fc.oneof(fc.jsonValue(), fc.domain()) }))
    fc.assert(
      fc.property(json, text, (value, cacheControl) => {
        const response = {
          kind: 'response',
          status: 200,
          headers: { 'cache-control': `max-age=${cacheControl}` },
          truncated: false,
          urls: [],
        }
        const answer = readWellKnown({ ...response, json: value, body: Buffer.from(JSON.stringify(value)) })
        expect(answer.kind === 'invalid' || answer.lifetimeMs >= HOUR / 12).toBe(true)
      }),
      { numRuns: 1000 },
    )
  })
})
