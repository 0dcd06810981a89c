import iconv from 'iconv-lite'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { read, serversOf } from '../../support/inputs.ts'

const TEXT = '• a.example\n“bücher.example”\nnot a name\n'
const SERVERS = ['a.example', 'xn--bcher-kva.example']
const SKIPPED = 'Line 3: skipped an entry that is not a server name.'

it.each([
  ...['utf-8', 'utf-16le', 'utf-16be', 'utf-32le'].map((name) => [
    `${name} with a mark`,
    iconv.encode(TEXT, name, { addBOM: true }),
  ]),
  ...['utf-8', 'utf-16le', 'utf-16be'].map((name) => [name, iconv.encode(TEXT, name)]),
  ...['\r\n', '\r', '\r\r\n'].map((ending) => [JSON.stringify(ending), TEXT.replaceAll('\n', ending)]),
  ['gzipped UTF-16', gzipSync(iconv.encode(TEXT, 'utf-16'))],
])('reads %s as it reads the clean file', async (_form, content) => {
  const reading = await read(content, { chunkLength: 1 })
  expect(serversOf(reading)).toEqual(SERVERS)
  expect(reading.notices).toEqual([SKIPPED])
})

it('reads Windows-1252, even far into a file, and says which name depends on that guess', async () => {
  const reading = await read(iconv.encode('\n'.repeat(200_000) + TEXT, 'windows-1252'))
  expect(serversOf(reading)).toEqual(SERVERS)
  expect(reading.notices[0]).toMatch(/^Line 200002: read "bücher.example" in the windows-1252 encoding/)
})

it.each([
  ['windows-1251', 'пример.рф'],
  ['shift_jis', '日本語.example'],
  ['gbk', '例子.example'],
])('does not guess at a name in %s', async (encoding, name) => {
  const reading = await read(iconv.encode(`a.example # ${name}\n${name}\n`, encoding))
  expect(serversOf(reading)).toEqual(['a.example'])
  expect(reading.notices).toEqual([expect.stringMatching(/^Line 2: .*Save it as UTF-8/)])
})

it('reads a gzip file up to where it was cut', async () => {
  const packed = gzipSync(Array.from({ length: 50_000 }, (_, n) => `s${n}.example\n`).join(''))
  const reading = await read(packed.subarray(0, packed.length / 2))
  expect(reading.targets.length).toBeGreaterThan(10_000)
  expect(reading.notices[0]).toContain('cut short')
})

it.each([
  [' \n\n', 'it is empty'],
  ['PK\x03\x04rest', 'save the sheet as CSV'],
  ['SQLite format 3\0rest', 'sqlite3 -header'],
  ['\x1f\x8bnot gzip at all', 'its gzip is damaged'],
  ['\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02', 'binary file'],
])('refuses %j with its cause', async (bytes, cause) => {
  await expect(read(Buffer.from(bytes, 'latin1'))).rejects.toThrow(cause)
})
