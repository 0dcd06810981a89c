import { decodeBuffer, DecodeStream } from 'encoding-sniffer'

/** A byte-order mark outranks this label. The label outranks any `<meta charset>` or XML declaration in the text. */
const UTF8_UNLESS_MARKED = { transportLayerEncodingLabel: 'utf-8' }
const PIECE_BYTES = 16 * 1024

/** For a file that comes out full of control characters, as UTF-16 without a mark does. */
export const NOT_TEXT =
  'it is a binary file, or text in an encoding that cannot be read. If it is text, save it as UTF-8'

/** A small file's text. Bytes that cannot be read become U+FFFD. */
export function decodeBytes(bytes: Buffer): string {
  return decodeBuffer(bytes, UTF8_UNLESS_MARKED)
}

/** The same for a stream, with every line ending in LF. */
export async function* decode(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let heldBack = ''
  for await (const chunk of decodeChunks(bytes)) {
    const text = heldBack + chunk
    heldBack = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? ''
    yield tidy(text.slice(0, text.length - heldBack.length))
  }
  yield tidy(heldBack)
}

/** Text that is alive at each garbage collection makes V8 grow its heap, so pieces are small and none is read ahead. */
async function* decodeChunks(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new DecodeStream(UTF8_UNLESS_MARKED)
  for await (const chunk of bytes) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      decoder.write(chunk.subarray(at, at + PIECE_BYTES))
      yield (decoder.read() as string | null) ?? ''
    }
  }
  yield* decoder.end() as AsyncIterable<string>
}

/** Files that were joined have byte-order marks in the middle, and ones converted twice end lines in CR CR LF. */
function tidy(text: string): string {
  return (text.includes('\r') ? text.replace(/\r\r\n|\r\n?/g, '\n') : text).replaceAll('\ufeff', '')
}

/** Reads ahead by at least `length`: what it read, and the stream from there on. */
export async function peek<Chunk extends { length: number }>(
  chunks: AsyncIterable<Chunk>,
  length: number,
): Promise<{ head: Chunk[]; rest: AsyncIterable<Chunk> }> {
  const iterator = chunks[Symbol.asyncIterator]()
  const head: Chunk[] = []
  for (let read = 0; read < length;) {
    const next = await iterator.next()
    if (next.done) break
    head.push(next.value)
    read += next.value.length
  }
  return { head, rest: { [Symbol.asyncIterator]: () => iterator } }
}

export async function* concat<Chunk>(first: Chunk, rest: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
  yield first
  yield* rest
}

/** Throws `error()` after more than `maxLength` characters. */
export async function* limited(chunks: AsyncIterable<string>, maxLength: number, error: () => Error) {
  let length = 0
  for await (const chunk of chunks) {
    length += chunk.length
    if (length > maxLength) throw error()
    yield chunk
  }
}

/** Whole lines, a chunk's worth at a time. A line stops growing at about `maxLength`. */
export async function* lineBatches(chunks: AsyncIterable<string>, maxLength: number): AsyncGenerator<string[]> {
  let unfinished = ''
  for await (const chunk of chunks) {
    const lines = chunk.split('\n')
    lines[0] = unfinished.length < maxLength ? unfinished + (lines[0] ?? '') : unfinished
    unfinished = lines.pop() ?? ''
    yield lines
  }
  if (unfinished) yield [unfinished]
}

/** V8 copies a shorter substring by itself (`SlicedString::kMinLength`). */
const MIN_SLICE_LENGTH = 13

/** V8 stores a substring as a pointer into the original, so keeping one would keep its whole chunk in memory. */
export function copyOfText(text: string): string {
  return text.length < MIN_SLICE_LENGTH ? text : Buffer.from(text).toString()
}
