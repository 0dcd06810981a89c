import { readFileSync } from 'node:fs'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { hintsOf, writeCsv } from '../../../electron/features/recordings/export.ts'
import { readRecording } from '../../../electron/features/recordings/read.ts'
import { writeRecording } from '../../../electron/features/recordings/write.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { FORMAT_1_RECORDING, madeUp, recordingOf, reportOf } from '../../support/recordings.ts'

const text = readFileSync(FORMAT_1_RECORDING, 'utf8')
const read = (content) => readRecording(Readable.from([Buffer.from(content)]))
const edited = (change) => JSON.stringify({ ...JSON.parse(text), ...change })
const running = (software) => madeUp('a.test', { times: [0, 1, 2, 3], software })

describe('reading a recording', () => {
  it('gives back any text that a server sent', async () => {
    await fc.assert(
      fc.asyncProperty(fc.string({ unit: 'binary' }), fc.string(), async (name, version) => {
        const recording = recordingOf(
          [running({ name: `\ufeff\ufffd${name}`, version: `half a pair: \ud83d ${version}` })],
          { name },
        )
        expect(await read([...writeRecording(recording)].join(''))).toEqual(recording)
      }),
    )
  })

  it.each([
    ['a byte-order mark and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['gzip', gzipSync(text)],
    ['indentation', JSON.stringify(JSON.parse(text), null, 2)],
    ['its keys in another order', JSON.stringify(Object.fromEntries(Object.entries(JSON.parse(text)).reverse()))],
    ['a field that a later release added', edited({ comment: { by: 'someone' } })],
  ])('takes one with %s', async (_, content) => {
    expect(await read(content)).toEqual(await read(text))
  })

  it.each([
    ['an empty file', '\n', /empty/],
    ['a list of names', 'example.org\n', /not a Fedlens recording/],
    ['a /send_join response', '{"servers_in_room": ["example.org"]}', /not a Fedlens recording/],
    ["another program's file", '{"format": "har", "version": 7}', /not a Fedlens recording/],
    [
      'a newer format, whatever its shape',
      edited({ version: 2, sweep: [] }),
      /format 2 recording, from a newer Fedlens/,
    ],
    ['no version', edited({ version: undefined }), /"version" is not the number 1/],
    ['a cut at a line', text.slice(0, text.indexOf('{"server":"gone')), /line 7: .*cut short/],
    ['a cut gzip', gzipSync(text).subarray(0, 600), /gzip is cut short/],
    ['a missing server', text.replace(/^\{"server":"gone.*\n/m, ''), /had 4 servers, but it lists 3/],
    [
      'an unknown outcome',
      text.replace('"throttled"', '"fine"'),
      /line 6: destinations\.1\.attempt\.outcome is not valid/,
    ],
    ['an impossible time', text.replace(/"startedAt":\d+/, '"startedAt":1e300'), /line 2: sweep\.startedAt/],
    ['two recordings', text + text, /more text after the end/],
    ['an outsize record', edited({ destinations: [{ steps: Array(3000).fill(0) }] }), /over 2,000 values/],
  ])('refuses %s', async (_, content, message) => {
    await expect(read(content)).rejects.toThrow(message)
  })

  it('says so when a byte of its text was damaged', async () => {
    const damaged = Buffer.from(text.replace('room', 'ñéüöä~'))
    damaged[damaged.indexOf('~')] = 0xff
    expect((await read(damaged)).notices.at(-1)).toMatch(/was damaged/)
  })

  it('refuses one that is cut anywhere', async () => {
    await fc.assert(
      fc.asyncProperty(fc.nat(text.trimEnd().length - 1), async (length) => {
        await expect(read(text.slice(0, length))).rejects.toBeInstanceOf(FedlensError)
      }),
    )
  })

  it('gives a recording or an error for the user, however it is damaged', async () => {
    const damage = fc.oneof(
      fc.string({ unit: 'binary', maxLength: 4 }),
      fc.constantFrom('null', '[', '{', '"', '-1', '{}', '"__proto__":{},'),
    )
    await fc.assert(
      fc.asyncProperty(fc.nat(text.length), fc.nat(40), damage, async (at, length, inserted) => {
        const result = await read(text.slice(0, at) + inserted + text.slice(at + length)).catch((error) => error)
        if (result instanceof Error) expect(result).toMatchObject({ name: 'FedlensError', code: 'invalid-input' })
        else expect(result.destinations).toHaveLength(result.sweep.total)
      }),
      { numRuns: 1000 },
    )
  })
})

describe('CSV', () => {
  const softwareCell = (name) =>
    parse(writeCsv(reportOf([running({ name, version: '1' })])), { columns: true })[0].software

  it.each([
    ['=1+1', "'=1+1"],
    ['+1', "'+1"],
    [' @SUM(A1)', "' @SUM(A1)"],
    ['x;-2', "x;'-2"],
    ['\t=1', '\\u0009=1'],
    ['a "b", c', 'a "b", c'],
  ])('writes the software name %j as %j, which no spreadsheet runs', (name, cell) => {
    expect(softwareCell(name)).toBe(cell)
  })
})

describe('hints', () => {
  it('are the intervals that the sweep left, and the old hint where it learned nothing', () => {
    const { destinations } = reportOf([
      madeUp('back.test', { times: [0, 1, 2, 3], hintMs: 9000 }),
      madeUp('dead.test', { times: [0, null, null, 3], cause: 'dns.not-found' }),
      madeUp('skipped.test', { hintMs: 7000 }),
    ])
    expect(hintsOf(destinations).map(({ hintMs }) => hintMs)).toEqual([0, 300_000, 7000])
  })
})
