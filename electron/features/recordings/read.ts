import { withoutQuotedInput } from '../../../shared/sweep/old-notices.ts'
import { concat, limited, peek } from '../../core/files/chunks.ts'
import { decode } from '../../core/files/decode.ts'
import { walkJson } from '../../core/files/json-walk.ts'
import { LIMITS, MB, unreadable } from '../../core/files/limits.ts'
import { unpack } from '../../core/files/unpack.ts'
import { recognise } from '../inputs/recognise.ts'
import { collector, foreign, type Drain } from './collector.ts'
import type { Recording } from './format.ts'

const RECOGNITION_LENGTH = 128 * 1024
/** A few milliseconds of parsing, even before the code is warm. */
const PIECE_LENGTH = 32 * 1024

/** Reads a recording, or throws an error that names the cause. It lacks the destinations that went to `drain`. */
export async function readRecording(bytes: AsyncIterable<Uint8Array>, drain?: Drain): Promise<Recording> {
  const onNotice = (): never => {
    throw unreadable('its gzip is cut short.')
  }
  const { head, rest } = await peek(decode(unpack(bytes, onNotice)), RECOGNITION_LENGTH)
  const { kind, start } = recognise(head.join(''))
  if (start.trim() === '') throw unreadable('it is empty.')
  if (kind !== 'recording' && kind !== 'json') throw foreign()

  const tooLarge = () => unreadable(`it is too large: the limit for a recording is ${LIMITS.jsonBytes / MB} MB.`)
  const { root, finish } = collector(drain)
  const suspicions = new Set<string>()
  async function* watched(chunks: AsyncIterable<string>) {
    for await (const chunk of chunks) {
      // Fedlens writes ASCII, so this mark can only stand for bytes that changed on the way.
      if (chunk.includes('\ufffd')) suspicions.add('Some text in this recording was damaged, and shows as "\ufffd".')
      for (let at = 0; at < chunk.length; at += PIECE_LENGTH) {
        await drain?.ready()
        yield chunk.slice(at, at + PIECE_LENGTH)
      }
    }
  }
  await walkJson(watched(limited(concat(start, rest), LIMITS.jsonBytes, tooLarge)), root)
  const recording = finish()
  return { ...recording, notices: [...recording.notices.map(withoutQuotedInput), ...suspicions] }
}
