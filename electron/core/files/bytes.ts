import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { codeOf, FedlensError } from '../../../shared/basics/errors.ts'

export interface ReadOptions {
  /** What messages call the file. */
  name?: string
  signal?: AbortSignal
  /** Hears the share read so far, where the size is known. */
  onProgress?: (share: number) => void
  /** For a file that is kept encrypted: gives what turns its chunks, in their order, back into the content. */
  unseal?: () => (chunk: Buffer) => Buffer
}

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: 'there is no such file.',
  ENOTDIR: 'there is no such file.',
  EISDIR: 'it is a folder.',
  EACCES: 'you have no permission to read it.',
  EPERM: 'you have no permission to read it.',
}

export const nameOf = (file: string) => (file === '-' ? 'standard input' : file)

export function cannotRead(name: string, cause: string): FedlensError {
  return new FedlensError('invalid-input', `Cannot read ${name}: ${cause}`)
}

/** Why a file cannot be read. Null for an error that is not the file's. */
export function causeOf(error: unknown): string | null {
  if (error instanceof FedlensError) return error.code === 'invalid-input' ? error.message : null
  return error instanceof Error && 'syscall' in error ? (SYSTEM_ERRORS[codeOf(error)] ?? error.message) : null
}

export function withName(name: string, error: unknown): unknown {
  const cause = causeOf(error)
  return cause === null ? error : cannotRead(name, cause)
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

/** Hands `read` the bytes of one file, and words its errors. */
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
