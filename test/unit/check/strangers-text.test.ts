import fc from 'fast-check'
import { expect, it } from 'vitest'
import { intendedDelegate } from '../../../electron/core/probe/discovery/nearby-homeservers.ts'
import { readServerKeys } from '../../../electron/core/probe/server-keys.ts'
import { shellArgument, wellKnownSnippets } from '../../../electron/features/check/fixes/snippets.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { ServerKeys } from '../../../shared/check/result.ts'

const nasty = fc.string({ unit: fc.constantFrom(...'ab.:-[]1/"\'`$;\\ \n{}é') })
const body = (text) => ({ body: Buffer.from(text) })

it('reads any JSON as keys or as none', () => {
  const anything = fc.jsonValue()
  const verifyKeys = fc.dictionary(
    nasty.map((id) => `ed25519:${id}`),
    fc.oneof(anything, fc.record({ key: nasty })),
  )
  const nearly = fc.record({
    server_name: anything,
    valid_until_ts: anything,
    signatures: anything,
    verify_keys: fc.oneof(anything, verifyKeys),
  })
  fc.assert(
    fc.property(fc.oneof(anything, nearly), (json) => {
      const keys = ServerKeys.nullable().parse(
        readServerKeys({ status: 200, json, ...body(JSON.stringify(json)) }, 'hs.test'),
      )
      expect(keys?.keys.filter(({ signature }) => signature === 'valid') ?? []).toEqual([])
    }),
  )
})

it('keeps no key document that is nested too deeply to print', () => {
  const text = `{"verify_keys":{},"deep":${'['.repeat(5000)}${']'.repeat(5000)}}`
  expect(readServerKeys({ status: 200, json: JSON.parse(text), ...body(text) }, 'hs.test').document).toBeNull()
})

it.each([
  ['{"m.server": "https://matrix.example.org/"}', 'matrix.example.org:443'],
  ['{"m.server": "https:\\/\\/matrix.example.org:8448"}', 'matrix.example.org:8448'],
  ['{"m.server": "matrix.example.org:443/_matrix"}', 'matrix.example.org:443'],
  ["{'m.server': 'matrix.example.org:443',}", 'matrix.example.org:443'],
  ['{"m.homeserver": {"base_url": "https://chat.example.org"}}', 'chat.example.org:443'],
  ['<html>', null],
])('takes %s to mean %s', (text, place) => {
  expect(intendedDelegate(body(text))).toBe(place)
})

it('finds a server name or nothing in any broken file', () => {
  fc.assert(
    fc.property(fc.oneof(nasty, fc.domain()), (value) => {
      const place = intendedDelegate(body(`{"m.server": "${value}"}`))
      expect(place === null || parseServerName(place) !== null).toBe(true)
    }),
  )
})

it('lets nothing but a name into a command or a setting', () => {
  fc.assert(
    fc.property(
      fc.oneof(
        nasty,
        fc.domain(),
        fc.ipV6().map((ip) => `[${ip}]`),
      ),
      (name) => {
        expect(shellArgument(name)).toMatch(/^(\w[\w.:-]*|'\[[\w.:]+\](:\d+)?')$/)
        const [, nginx] = wellKnownSnippets(name, name, 'nginx')
        expect(nginx.code).toMatch(/\n +return 200 '\{"m\.server": "[\w.:[\]-]+"\}';\n\}$/)
      },
    ),
  )
})
