import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { ParsedFile } from '../inputs/parsed-file.ts'
import { command } from './define.ts'

const ByHandle = z.object({ handle: z.string() })

export const inputCommands = {
  /** Reads an offered file or folder, and with `more` several logs as one. Nothing is sent. `realm` is where its servers are. */
  'inputs.read': command(
    ByHandle.extend({ more: z.array(z.string()).optional(), realm: Realm.default('own') }),
    ParsedFile,
  ),
  'inputs.cancel': command(ByHandle, z.null()),
}

export const inputEvents = {
  /** `share` is the part of the file read so far, from 0 to 1. */
  'inputs.progress': ByHandle.extend({ share: z.number() }),
}
