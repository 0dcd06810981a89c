import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { readSmallFile } from '../../../electron/core/files/small-file.ts'
import { logLine, read, requestFailed, serversOf } from '../../support/inputs.ts'
import { scratchDir } from '../../support/scratch.ts'

const TEXT = '• a.example\n“bücher.example”\nnot a name\n'
const SERVERS = ['a.example', 'xn--bcher-kva.example']
const SKIPPED = 'Line 3: skipped an entry that is not a server name.'
const META = '<meta charset="windows-1251">'

const utf16le = (text) => Buffer.from(text, 'utf16le')
const utf16be = (text) => utf16le(text).swap16()
const utf32le = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer)

const READABLE = [
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-8 with a mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16LE with a mark', (text) => utf16le(`\ufeff${text}`)],
  ['UTF-16BE with a mark', (text) => utf16be(`\ufeff${text}`)],
]
const UNREADABLE = [
  ['UTF-16LE without a mark', utf16le],
  ['UTF-16BE without a mark', utf16be],
  ['UTF-32', (text) => utf32le(`\ufeff${text}`)],
]

it.each([
  ...READABLE,
  ...['\r\n', '\r', '\r\r\n'].map((ending) => [JSON.stringify(ending), (text) => text.replaceAll('\n', ending)]),
  ['gzipped UTF-16', (text) => gzipSync(utf16le(`\ufeff${text}`))],
])('reads %s as it reads the clean file', async (_form, save) => {
  const parsed = await read(save(`${TEXT}${'\n'.repeat(1024)}•bücher.example`), { chunkLength: 1 })
  expect(serversOf(parsed)).toEqual(SERVERS)
  expect(parsed.notices).toEqual([SKIPPED])
})

it('reads UTF-8 in spite of a meta tag in the text', async () => {
  expect(serversOf(await read(`# ${META}\n${TEXT}`))).toEqual(SERVERS)
  const { log } = await read(logLine('2026-03-01 10:00:00', requestFailed('a.example', `Error('${META} für')`)))
  expect(JSON.stringify(log)).toContain('für')
})

it.each(UNREADABLE)('refuses %s, and says to save it as UTF-8', async (_form, save) => {
  for (const text of [TEXT, '["a.example"]', logLine('2026-03-01 10:00:00', requestFailed('a.example'))])
    await expect(read(save(text))).rejects.toThrow('save it as UTF-8')
})

it.each([
  ['Windows-1252', 'b\xfccher.example'],
  ['Windows-1251', '\xef\xf0\xe8\xec\xe5\xf0.\xf0\xf4'],
  ['Shift JIS, with a bar for a second byte', '\x83|st.example'],
  ['GBK', '\xc0\xfd\xd7\xd3.example'],
])('skips a name in %s, and says to save the file as UTF-8', async (_encoding, name) => {
  for (const text of [
    `a.example # ${name}\n${name}\n`,
    `["a.example",\n"${name}"]`,
    `server,note\n${name},x\na.example,${name}`,
  ]) {
    const parsed = await read(Buffer.from(text, 'latin1'))
    expect(serversOf(parsed)).toEqual(['a.example'])
    expect(parsed.notices).toEqual([expect.stringMatching(/^Line 2: .*Save the file as UTF-8/)])
  }
})

it('makes no other server of a name with an unreadable character, whatever its second byte', async () => {
  const secondBytes = Array.from({ length: 63 }, (_, n) => String.fromCharCode(0x40 + n))
  const names = ['', 'my', '@me:', 'www.', 'https://'].flatMap((before) =>
    secondBytes.map((second) => `${before}\x83${second}st.example`),
  )
  expect(serversOf(await read(Buffer.from(['a.example', ...names].join('\n'), 'latin1')))).toEqual(['a.example'])
})

describe('a token, key or certificate file', () => {
  function readSaved(content) {
    const file = path.join(scratchDir(), 'saved')
    writeFileSync(file, content)
    return readSmallFile(file, 'token file').text
  }

  it.each(READABLE)('is read in %s', (_form, save) => {
    expect(readSaved(save(`${META}ü`))).toBe(`${META}ü`)
  })

  it.each(UNREADABLE)('is refused in %s', (_form, save) => {
    expect(() => readSaved(save('syt_abc'))).toThrow('save it as UTF-8')
  })
})

it('reads a gzip file up to where it was cut', async () => {
  const packed = gzipSync(Array.from({ length: 50_000 }, (_, n) => `s${n}.example\n`).join(''))
  const parsed = await read(packed.subarray(0, packed.length / 2))
  expect(parsed.targets.length).toBeGreaterThan(10_000)
  expect(parsed.notices[0]).toContain('cut short')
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
