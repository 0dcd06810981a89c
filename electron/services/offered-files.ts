import { randomUUID } from 'node:crypto'
import { createWriteStream } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { pipeline } from 'node:stream/promises'
import { FedlensError } from '../../shared/errors.ts'
import type { Context } from './context.ts'

export interface OfferedFile {
  name: string
  path: string
}

/** The files that the user handed to the interface. The renderer holds handles, so it can name no other file. */
export function offeredFiles(context: Context) {
  const files = new Map<string, OfferedFile>()

  function add(file: OfferedFile): string {
    const handle = randomUUID()
    files.set(handle, file)
    return handle
  }

  return {
    offerPath: (file: string): string => add({ name: path.basename(file), path: file }),

    /** For an upload or pasted text. The copy is removed when Fedlens closes. */
    async offerContent(name: string, content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<string> {
      const folder = await mkdtemp(path.join(tmpdir(), 'fedlens-'))
      context.onClose(() => rm(folder, { recursive: true, force: true }))
      const copy = path.join(folder, 'input')
      await pipeline(content, createWriteStream(copy))
      return add({ name, path: copy })
    },

    get(handle: string): OfferedFile {
      const file = files.get(handle)
      if (!file) throw new FedlensError('not-found', 'That file is no longer open. Open it again.')
      return file
    },
  }
}
