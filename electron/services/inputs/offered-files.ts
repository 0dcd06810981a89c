import { randomUUID } from 'node:crypto'
import { createWriteStream } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { pipeline } from 'node:stream/promises'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { Context } from '../app/context.ts'
import type { ReadOptions } from './read.ts'

export interface OfferedFile {
  name: string
  path: string
}

const PROGRESS_EVERY_MS = 100

/** The files that the user handed to the interface. The renderer holds handles, so it can name no other file. */
export function offeredFiles(context: Context) {
  const files = new Map<string, OfferedFile>()
  const reads = new Map<string, AbortController>()
  context.onClose(() => reads.forEach((read) => read.abort()))

  function add(file: OfferedFile): string {
    const handle = randomUUID()
    files.set(handle, file)
    return handle
  }

  function get(handle: string): OfferedFile {
    const file = files.get(handle)
    if (!file) throw new FedlensError('not-found', 'That file is no longer open. Open it again.')
    return file
  }

  return {
    get,
    offerPath: (file: string): string => add({ name: path.basename(file), path: file }),

    /** For an upload or pasted text. The copy is removed when Fedlens closes. */
    async offerContent(name: string, content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<string> {
      const folder = await mkdtemp(path.join(tmpdir(), 'fedlens-'))
      context.onClose(() => rm(folder, { recursive: true, force: true }))
      const copy = path.join(folder, 'input')
      await pipeline(content, createWriteStream(copy))
      return add({ name, path: copy })
    },

    /** Runs `work` on a file, telling the interface how far it is, until it ends or is cancelled. */
    async read<Value>(handle: string, work: (file: string, options: ReadOptions) => Promise<Value>): Promise<Value> {
      const file = get(handle)
      const read = new AbortController()
      reads.set(handle, read)
      let toldAt = context.clock.now()

      function onProgress(share: number): void {
        if (share < 1 && context.clock.now() - toldAt < PROGRESS_EVERY_MS) return
        toldAt = context.clock.now()
        context.events.emit('inputs.progress', { handle, share })
      }

      return work(file.path, { name: file.name, signal: read.signal, onProgress }).finally(() => reads.delete(handle))
    },

    cancel: (handle: string): void => reads.get(handle)?.abort(),
  }
}
