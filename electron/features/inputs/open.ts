import { concat, limited, peek } from '../../core/files/chunks.ts'
import { decode } from '../../core/files/decode.ts'
import { tooLarge } from '../../core/files/limits.ts'
import { unpack } from '../../core/files/unpack.ts'
import { recognise } from './recognise.ts'

export interface Source {
  bytes: AsyncIterable<Uint8Array>
  /** Where it is known, a file over its limit is refused unread. */
  size?: number
}

export type Text = ReturnType<typeof recognise> & {
  isEmpty: boolean
  /** All of it, from `start` on. `what` names the kind of file in the error. */
  upTo(maxBytes: number, what: string): AsyncIterable<string>
}

const RECOGNITION_LENGTH = 128 * 1024

/** Unpacks and decodes enough of a file to tell its kind. */
export async function openText({ bytes, size = 0 }: Source, onNotice: (text: string) => void): Promise<Text> {
  const { head, rest } = await peek(decode(unpack(bytes, onNotice)), RECOGNITION_LENGTH)
  const recognised = recognise(head.join(''))
  const { start } = recognised
  return {
    ...recognised,
    isEmpty: start.length < RECOGNITION_LENGTH && head.every((text) => text.trim() === ''),
    upTo(maxBytes, what) {
      if (size > maxBytes) throw tooLarge(what, maxBytes)
      return limited(concat(start, rest), maxBytes, () => tooLarge(what, maxBytes))
    },
  }
}
