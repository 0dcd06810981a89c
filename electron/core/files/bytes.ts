import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { LIMITS, unreadable } from './limits.ts'
import { FILE_ERRORS } from './small-file.ts'
import { concat, peek } from './text.ts'

export interface ReadOptions {
  /** What messages call the file. */
  name?: string
  signal?: AbortSignal
  /** Called with the fraction read so far, if the size is known. */
  onProgress?: (share: number) => void
  /** For an encrypted file: returns a function that decrypts its chunks, in order. */
  unseal?: () => (chunk: Buffer) => Buffer
}

/** Passes one file's bytes to `read`, and adds the file's name to errors. */
export async function readBytes<Value>(
  file: string,
  read: (bytes: AsyncIterable<Uint8Array>, size: number) => Promise<Value>,
  options: ReadOptions = {},
): Promise<Value> {
  try {
    let done = 0
    const { bytes, size, close } = await openBytes(file, options, (length) => {
      done += length
      if (size > 0) options.onProgress?.(Math.min(1, done / size))
    })
    return await read(bytes, size).finally(close)
  } catch (error) {
    throw withName(options.name ?? nameOf(file), error)
  }
}

/** A path's bytes, or standard input's for `-`. An unknown size is 0. Call `close()` when done. */
export async function openBytes(file: string, { signal, unseal }: ReadOptions, onRead: (length: number) => void) {
  const size = file === '-' ? 0 : (await stat(file)).size
  const stream = file === '-' ? process.stdin : createReadStream(file)

  async function* bytes(): AsyncGenerator<Buffer> {
    const open = unseal?.()
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      if (signal?.aborted) throw new FedlensError('failed', 'Reading was cancelled.')
      onRead(chunk.length)
      yield open ? open(chunk) : chunk
    }
  }
  return { bytes: bytes(), size, close: () => void stream.destroy() }
}

export const nameOf = (file: string) => (file === '-' ? 'standard input' : file)

export function cannotRead(name: string, cause: string): FedlensError {
  return new FedlensError('invalid-input', `Cannot read ${name}: ${cause}`)
}

/** Why a file cannot be read. Null if the error is not about the file. */
export function causeOf(error: unknown): string | null {
  if (error instanceof FedlensError) return error.code === 'invalid-input' ? error.message : null
  return error instanceof Error && 'syscall' in error ? `${FILE_ERRORS[codeOf(error)] ?? error.message}.` : null
}

export function withName(name: string, error: unknown): unknown {
  const cause = causeOf(error)
  return cause === null ? error : cannotRead(name, cause)
}

const CHUNK_BYTES = 64 * 1024

/** Formats that people try to open, by their first bytes as Latin-1. */
const BINARY_FORMATS: [magic: string, advice: string][] = [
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
  const advice = BINARY_FORMATS.find(([prefix]) => magic.startsWith(prefix))?.[1]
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
        throw unreadable(`it unpacks to over ${LIMITS.gzipRatio} times its size, so it may be a compression bomb.`)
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
