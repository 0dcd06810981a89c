import { describe, expect, it } from 'vitest'
import { noOpTransaction } from '../../../electron/core/probe/federation-request.ts'
import { canonicalJson, isSignedBy, parseSigningKey, signatureOf } from '../../../electron/core/probe/signing.ts'

// The vectors are those of the Matrix specification's appendices.
const SEED = 'YJDBA9Xnr2sVqXD9Vj7XVUnmFZcZrlw8Md7kMW+3XA1'
const key = parseSigningKey({ name: 'signing.key', text: `ed25519 1 ${SEED}\n` })

describe('canonical JSON', () => {
  it.each([
    ['{}', '{}'],
    ['{ "one": 1, "two": "Two" }', '{"one":1,"two":"Two"}'],
    ['{ "b": "2", "a": "1" }', '{"a":"1","b":"2"}'],
    [
      '{"auth":{"success":true,"profile":{"three_pids":[{"medium":"msisdn","address":"123456789"}]}}}',
      '{"auth":{"profile":{"three_pids":[{"address":"123456789","medium":"msisdn"}]},"success":true}}',
    ],
    ['{ "a": "日本語" }', '{"a":"日本語"}'],
    ['{ "本": 2, "日": 1 }', '{"日":1,"本":2}'],
    ['{ "a": "\\u65E5" }', '{"a":"日"}'],
    ['{ "a": null }', '{"a":null}'],
    ['{ "a": -0, "b": 1e10 }', '{"a":0,"b":10000000000}'],
  ])('writes %s as %s', (input, canonical) => {
    expect(canonicalJson(JSON.parse(input))).toBe(canonical)
  })

  it('sorts by code point, where JavaScript would sort by UTF-16 unit or by number', () => {
    expect(canonicalJson({ '😀': 1, '\uffff': 2, 9: 3, 10: 4 })).toBe('{"10":4,"9":3,"\uffff":2,"😀":1}')
  })

  it('refuses a fraction', () => {
    expect(() => canonicalJson({ a: 1.5 })).toThrow('1.5')
  })
})

describe('signing', () => {
  it.each([
    [{}, 'K8280/U9SSy9IVtjBuVeLr+HpOB4BQFWbg+UZaADMtTdGYI7Geitb76LTrr5QV/7Xg4ahLwYGYZzuHGZKM5ZAQ'],
    [{ one: 1, two: 'Two' }, 'KqmLSbO39/Bzb0QIYE82zqLwsA+PDzYIpIRA2sRQ4sL53+sN6/fpNSoqE7BP7vBZhG6kYdD13EIMJpvhJI+6Bw'],
  ])('signs %o', (value, signature) => {
    expect(signatureOf(value, key)).toBe(signature)
    expect(isSignedBy({ ...value, unsigned: { age: 1 } }, key.publicKey, signature)).toBe(true)
    expect(isSignedBy({ ...value, three: 3 }, key.publicKey, signature)).toBe(false)
  })

  it('signs a no-op transaction for the server name, under an ID that is no number', () => {
    const { path, headers, body } = noOpTransaction('them.test', { origin: 'us.test', key }, 1000)
    const [, signature] = /^X-Matrix origin="us.test",destination="them.test",key="ed25519:1",sig="(.+)"$/.exec(
      headers.authorization,
    )
    const content = { origin: 'us.test', origin_server_ts: 1000, pdus: [] }
    expect(JSON.parse(body)).toEqual(content)
    expect(path).toMatch(/^\/_matrix\/federation\/v1\/send\/fedlens-/)
    expect(
      isSignedBy(
        { method: 'PUT', uri: path, origin: 'us.test', destination: 'them.test', content },
        key.publicKey,
        signature,
      ),
    ).toBe(true)
  })

  it('names the line of a bad key file without quoting the secret', () => {
    const read = () => parseSigningKey({ name: 'signing.key', text: `\n\nrsa 1 ${SEED}` })
    expect(read).toThrow('signing.key, line 3: not a Synapse signing key')
    expect(read).not.toThrow(SEED)
  })
})
