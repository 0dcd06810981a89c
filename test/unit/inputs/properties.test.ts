import { readFileSync } from 'node:fs'
import path from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { walkJson } from '../../../electron/core/files/json.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { printable } from '../../../shared/basics/text.ts'
import { ParsedFile } from '../../../shared/inputs/parsed-file.ts'
import { root } from '../../support/cli.ts'
import { logLine, read, requestFailed } from '../../support/inputs.ts'

const sample = (name) => readFileSync(path.join(root, 'resources/samples', name))
const LOG = [
  logLine('2026-03-01 10:00:00', requestFailed('a.example')),
  JSON.stringify({ log: requestFailed('b.example'), namespace: 's', level: 'INFO', time: 17 }),
]
const SEEDS = {
  JSON: sample('send-join.json'),
  list: sample('servers.txt'),
  table: sample('destinations.csv'),
  log: Buffer.from(LOG.join('\n')),
  gzip: gzipSync(sample('servers.txt')),
}

const splice = fc.record({
  at: fc.nat(),
  removed: fc.nat(8),
  added: fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.constantFrom(...'{}[]":,|\\\n\t#/-9e\x1b', '...', '/*', '1e999')),
})

function damaged(seed, splices) {
  return splices.reduce((bytes, { at, removed, added }) => {
    const start = at % (bytes.length + 1)
    return Buffer.concat([bytes.subarray(0, start), Buffer.from(added), bytes.subarray(start + removed)])
  }, seed)
}

async function expectValueOrTypedError(bytes) {
  const result = await read(bytes).catch((error) => error)
  const isError = result instanceof Error
  if (isError) expect(result).toBeInstanceOf(FedlensError)
  else
    for (const { server } of ParsedFile.parse(result).targets ?? result.log.destinations)
      expect(parseServerName(server)).not.toBeNull()
  for (const text of isError ? [result.message] : result.notices) expect(text).toBe(printable(text))
}

it.each(Object.keys(SEEDS))('gives a value or a typed error for damaged %s', async (kind) => {
  const files = fc.array(splice, { maxLength: 6 }).map((splices) => damaged(SEEDS[kind], splices))
  await fc.assert(fc.asyncProperty(files, expectValueOrTypedError), { numRuns: 400 })
})

it('gives a value or a typed error for any bytes and any JSON', async () => {
  await fc.assert(fc.asyncProperty(fc.oneof(fc.uint8Array(), fc.json()), expectValueOrTypedError), { numRuns: 400 })
})

it('walks the values that JSON.parse finds, wherever the chunks end', async () => {
  const collector = (into) => ({
    scalar: (key, value) => into.push([key, value]),
    open: (key) => collector(into[into.push([key, []]) - 1][1]),
  })
  const entriesOf = (value) =>
    Object.entries(value).map(([key, item]) => [
      Array.isArray(value) ? null : key,
      item && typeof item === 'object' ? entriesOf(item) : item,
    ])

  await fc.assert(
    fc.asyncProperty(
      fc.jsonValue({ stringUnit: 'binary', maxDepth: 5 }),
      fc.integer({ min: 1, max: 9 }),
      async (value, length) => {
        const text = JSON.stringify([value], null, 1)
        async function* chunks() {
          for (let at = 0; at < text.length; at += length) yield text.slice(at, at + length)
        }
        const found = []
        await walkJson(chunks(), collector(found), false)
        expect(found).toEqual(entriesOf([JSON.parse(text)]))
      },
    ),
    { numRuns: 400 },
  )
})
