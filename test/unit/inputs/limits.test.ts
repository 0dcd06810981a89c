import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { LIMITS, MB } from '../../../electron/core/files/limits.ts'
import { readInput } from '../../../electron/features/inputs/read-file.ts'
import { logLine, NOW, read } from '../../support/inputs.ts'

const names = (count) => Array.from({ length: count }, (_, n) => `s${n}.example`)

/** A stream that never ends, so only a limit can end the test. */
function readEndless(start, repeated) {
  async function* bytes() {
    yield Buffer.from(start)
    for (const chunk = Buffer.from(repeated); ;) yield chunk
  }
  return readInput({ bytes: bytes() }, NOW)
}

it('reads 100,000 servers with a hint each', async () => {
  const servers = names(100_000)
  const retry_hints = Object.fromEntries(servers.map((name, n) => [name, { retry_after: n }]))
  const { targets } = await read(JSON.stringify({ servers_in_room: servers, retry_hints }))
  expect(targets).toHaveLength(100_000)
  expect(targets.at(-1)).toEqual({ server: 's99999.example', hintMs: 99_999 })
})

it('refuses one server more than the limit', async () => {
  await expect(read(names(LIMITS.servers + 1).join('\n'))).rejects.toThrow(
    'line 200001: it names more than 200,000 servers',
  )
})

it('refuses a line over the limit', async () => {
  await expect(read(`\na.example${','.repeat(9 * MB)}`)).rejects.toThrow('line 2: it is longer than 8 MB')
})

it('refuses a file by its size, unread', async () => {
  await expect(read('{"state": [', { size: 513 * MB })).rejects.toThrow('the limit for JSON is 512 MB')
})

it.each([
  ['nesting', '{"a":', '['.repeat(1000), 'nested more than 100 levels'],
  ['string', '{"a":"', 'x'.repeat(65_536), 'longer than 1 MB'],
  ['line', 'a.example,', 'x'.repeat(65_536), 'the limit for a list or table is 64 MB'],
  ['run of lines', 'a.example', '\n'.repeat(65_536), 'more than 1,000,000 lines'],
  [
    'gzip bomb',
    gzipSync(`${logLine('2026-03-01 10:00:00', 'Hello')}\n`),
    gzipSync('x'.repeat(8 * MB)),
    'compression bomb',
  ],
])('ends an endless %s', async (_what, start, repeated, message) => {
  await expect(readEndless(start, repeated)).rejects.toThrow(message)
})

it('counts the notices past the first fifty', async () => {
  const { notices } = await read(`a.example\n${'bad name\n'.repeat(1050)}`)
  expect(notices).toHaveLength(51)
  expect(notices.at(-1)).toBe('And 1,000 more notices.')
})
