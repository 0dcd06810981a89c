import { Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { codeOf, messageOf } from '../../../shared/basics/errors.ts'
import { concat, peek } from './chunks.ts'
import { LIMITS, unreadable } from './limits.ts'

const CHUNK_BYTES = 64 * 1024

/** Files that people try, by their first bytes as Latin-1. */
const NOT_TEXT: [magic: string, advice: string][] = [
  ['PK\x03\x04', 'it is a ZIP archive or a spreadsheet. Unpack it, or save the sheet as CSV.'],
  ['\xd0\xcf\x11\xe0', 'it is an Office document. Save it as CSV or plain text.'],
  ['SQLite format 3\0', 'it is an SQLite database. Export it: sqlite3 -header FILE "SELECT * FROM destinations"'],
  ['\x28\xb5\x2f\xfd', 'it is compressed with zstd, and only gzip is read. Unpack it with zstdcat.'],
  ['\xfd7zXZ', 'it is compressed with xz, and only gzip is read. Unpack it with xzcat.'],
  ['BZh9', 'it is compressed with bzip2, and only gzip is read. Unpack it with bzcat.'],
  ['LPKSHHRH', 'it is a binary systemd journal. Export it: journalctl --file FILE'],
  ['%PDF-', 'it is a PDF. Copy the text out of it, and paste that.'],
  ['{\\rtf', 'it is rich text (RTF). Save it as plain text.'],
]

/** The bytes of the text in a file, gzipped or not. */
export async function* unpack(bytes: AsyncIterable<Uint8Array>, notice: (text: string) => void) {
  const { head, rest } = await peek(bytes, 16)
  const start = Buffer.concat(head)
  const magic = start.toString('latin1', 0, 16)
  const advice = NOT_TEXT.find(([prefix]) => magic.startsWith(prefix))?.[1]
  if (advice) throw unreadable(advice)
  yield* magic.startsWith('\x1f\x8b') ? gunzip(concat(start, rest), notice) : concat(start, rest)
}

async function* gunzip(packed: AsyncIterable<Uint8Array>, notice: (text: string) => void): AsyncGenerator<Uint8Array> {
  const inflater = createGunzip({ chunkSize: CHUNK_BYTES })
  const source = Readable.from(packed).on('error', (error) => inflater.destroy(error))
  let length = 0
  try {
    for await (const chunk of source.pipe(inflater) as AsyncIterable<Buffer>) {
      length += chunk.length
      if (length > LIMITS.listBytes && length > inflater.bytesWritten * LIMITS.gzipRatio)
        throw unreadable(`it unpacks to over ${LIMITS.gzipRatio} times its size, as a compression bomb does.`)
      yield chunk
    }
  } catch (error) {
    if (!codeOf(error).startsWith('Z_')) throw error
    if (codeOf(error) !== 'Z_BUF_ERROR' || length === 0) throw unreadable(`its gzip is damaged (${messageOf(error)}).`)
    notice('The gzip file is cut short. Only the part before the cut was read.')
  } finally {
    source.destroy()
  }
}
