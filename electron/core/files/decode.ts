import { pipeline } from 'node:stream'
import { decodeBuffer, DecodeStream } from 'encoding-sniffer'

/** A byte-order mark outranks this label. The label outranks any `<meta charset>` or XML declaration in the text. */
const UTF8_UNLESS_MARKED = { transportLayerEncodingLabel: 'utf-8' }

/** For a file that comes out full of control characters, as UTF-16 without a mark does. */
export const NOT_TEXT =
  'it is a binary file, or text in an encoding that cannot be read. If it is text, save it as UTF-8'

/** A small file's text. Bytes that cannot be read become U+FFFD. */
export function decodeBytes(bytes: Buffer): string {
  return decodeBuffer(bytes, UTF8_UNLESS_MARKED)
}

/** The same for a stream, with every line ending in LF. */
export async function* decode(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  // An error of the source is thrown by the loop, so the callback has nothing to do.
  const chunks: AsyncIterable<string> = pipeline(bytes, new DecodeStream(UTF8_UNLESS_MARKED), () => undefined)
  let heldBack = ''
  for await (const chunk of chunks) {
    const text = heldBack + chunk
    heldBack = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? ''
    yield tidy(text.slice(0, text.length - heldBack.length))
  }
  yield tidy(heldBack)
}

/** Files that were joined have byte-order marks in the middle, and ones converted twice end lines in CR CR LF. */
function tidy(text: string): string {
  return (text.includes('\r') ? text.replace(/\r\r\n|\r\n?/g, '\n') : text).replaceAll('\ufeff', '')
}
