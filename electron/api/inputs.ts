import { createCipheriv, createDecipheriv, randomBytes, randomUUID } from 'node:crypto'
import { createWriteStream } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { pipeline } from 'node:stream/promises'
import type { Handlers } from '../../shared/api/define.ts'
import type { inputCommands } from '../../shared/api/inputs.ts'
import type { Realm } from '../../shared/app/realm.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import type { ParsedFile } from '../../shared/inputs/parsed-file.ts'
import type { Context } from '../core/app/context.ts'
import type { ReadOptions } from '../core/files/bytes.ts'
import { readSmallFile, type SmallFile } from '../core/files/small-file.ts'
import { unsavedResults } from '../features/status/unsaved.ts'
import { runningTasks } from './tasks.ts'

export function inputHandlers(context: Context): Handlers<typeof inputCommands> {
  const files = context.use(offeredFiles)
  /** A page that is reloaded asks again, when a log may be half read or have been rotated away. */
  let latest: { handles: string; parsing: Promise<ParsedFile> } | null = null

  function parse(handle: string, more: string[]): Promise<ParsedFile> {
    return files.read('read', handle, async (file, options) => {
      if (more.length > 0) {
        const { readSeveralLogs } = await import('../features/inputs/several-logs.ts')
        return readSeveralLogs([handle, ...more].map(files.get), options)
      }
      const { readFile } = await import('../features/inputs/read-file.ts')
      return readFile(file, options)
    })
  }

  async function open(handle: string, more: string[], realm: Realm): Promise<ParsedFile> {
    const parsed = await parse(handle, more)
    if (parsed.kind === 'log') context.use(unsavedResults).setLog(realm, parsed.log)
    return parsed
  }

  return {
    'inputs.read'({ handle, more = [], realm }) {
      const handles = [handle, ...more].join()
      if (latest?.handles !== handles) latest = { handles, parsing: open(handle, more, realm) }
      return latest.parsing
    },

    'inputs.cancel': ({ handle }) => files.cancel(handle),
  }
}

interface OfferedFile extends Pick<ReadOptions, 'unseal'> {
  name: string
  path: string
}

const PROGRESS_EVERY_MS = 100
const CIPHER = 'aes-256-ctr'

/** The files that the user dropped, pasted or chose. The renderer gets only handles, so it cannot name any other file. */
export function offeredFiles(context: Context) {
  const files = new Map<string, OfferedFile>()
  const tasks = context.use(runningTasks)
  const taskIdOf = (handle: string) => `file ${handle}`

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

    /** A key, a token or certificates. An upload is decrypted only in memory. */
    readSmall(handle: string, what: string): SmallFile {
      const { name, path: file, unseal } = get(handle)
      return readSmallFile(file, what, name, unseal?.())
    },

    offerPath: (file: string): string => add({ name: path.basename(file), path: file }),

    /** An upload or pasted text may contain secrets, so its copy is encrypted with a key that stays in memory. */
    async offerContent(name: string, content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<string> {
      const folder = await mkdtemp(path.join(tmpdir(), 'fedlens-'))
      context.onClose(() => rm(folder, { recursive: true, force: true }))
      const copy = path.join(folder, 'input')
      const [key, iv] = [randomBytes(32), randomBytes(16)]
      await pipeline(content, createCipheriv(CIPHER, key, iv), createWriteStream(copy, { mode: 0o600 }))
      function unseal() {
        const decipher = createDecipheriv(CIPHER, key, iv)
        return (chunk: Buffer) => decipher.update(chunk)
      }
      return add({ name, path: copy, unseal })
    },

    /** Runs `work` on a file as a task, and emits its progress, until it ends or is cancelled. */
    async read<Value>(
      kind: 'read' | 'import',
      handle: string,
      work: (file: string, options: ReadOptions) => Promise<Value>,
    ): Promise<Value> {
      const { name, path: file, unseal } = get(handle)
      const stopping = new AbortController()
      let emitted = { at: context.clock.now(), share: 0 }

      function onProgress(share: number): void {
        if (share < 1 && context.clock.now() - emitted.at < PROGRESS_EVERY_MS) return
        emitted = { at: context.clock.now(), share }
        context.events.emit('inputs.progress', { handle, share })
      }

      const endTask = tasks.add({
        id: taskIdOf(handle),
        state: () => ({ kind, handle, name, share: emitted.share }),
        stop: () => stopping.abort(),
      })
      const signal = AbortSignal.any([stopping.signal, context.signal])
      return work(file, { name, unseal, signal, onProgress }).finally(endTask)
    },

    cancel: (handle: string): void => tasks.stop(taskIdOf(handle)),
  }
}
