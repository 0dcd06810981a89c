import { isAscii } from 'node:buffer'
import { StringDecoder } from 'node:string_decoder'
import { concat, peek } from './chunks.ts'
import { unreadable } from './limits.ts'

interface Decoder {
  write(bytes: Buffer): string
  end(): string | undefined
}

export const WESTERN = 'windows-1252'

const SAMPLE_BYTES = 4096

/** UTF-32 comes first: its little-endian mark begins with UTF-16's. */
const BYTE_ORDER_MARKS = { fffe0000: 'utf-32le', '0000feff': 'utf-32be', fffe: 'utf-16le', feff: 'utf-16be' }

/**
 * Text with LF line endings, from bytes in any encoding. `onGuess` hears of a legacy code page: nothing in
 * such a file says which one it is.
 */
export async function* decode(bytes: AsyncIterable<Uint8Array>, onGuess: (encoding: string) => void) {
  const { head, rest } = await peek(bytes, SAMPLE_BYTES)
  const start = Buffer.concat(head)
  const wide = wideEncodingOf(start.subarray(0, SAMPLE_BYTES))
  let decoder = wide ? await decoderFor(wide) : null
  let heldBack = ''

  for await (const chunk of concat<Uint8Array>(start, rest)) {
    const buffer = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)
    // ASCII reads the same in all the others, so the choice waits for the first byte that tells them apart.
    if (!decoder && !isAscii(buffer)) decoder = await narrowDecoderFor(buffer, onGuess)
    const text = heldBack + (decoder?.write(buffer) ?? buffer.toString('latin1'))
    heldBack = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? ''
    yield tidy(text.slice(0, text.length - heldBack.length))
  }
  yield tidy(heldBack + (decoder?.end() ?? ''))
}

/** Files that were joined have byte-order marks in the middle, and ones converted twice end lines in CR CR LF. */
function tidy(text: string): string {
  return (text.includes('\r') ? text.replace(/\r\r\n|\r\n?/g, '\n') : text).replaceAll('\ufeff', '')
}

function wideEncodingOf(sample: Buffer): string | null {
  const hex = sample.toString('hex', 0, 4)
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => hex.startsWith(mark))?.[1]
  if (marked) return marked

  const zerosAt = (parity: number) => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length
  const [even, odd] = [zerosAt(0), zerosAt(1)]
  if (Math.max(even, odd) < sample.length / 4 || Math.min(even, odd) > sample.length / 40) return null
  return odd > even ? 'utf-16le' : 'utf-16be'
}

async function narrowDecoderFor(sample: Buffer, onGuess: (encoding: string) => void): Promise<Decoder> {
  const text = new StringDecoder().write(sample)
  const broken = text.split('\ufffd').length - 1
  const sound = text.replace(/[\0-\x7f\ufffd]/g, '').length
  if (broken <= sound / 4) return new StringDecoder()

  const encoding = await guessCodePage(sample)
  onGuess(encoding)
  return decoderFor(encoding)
}

/** Western text has accents among ASCII letters. Statistics only help with the other scripts, which come in runs. */
async function guessCodePage(sample: Buffer): Promise<string> {
  const runs = sample.toString('latin1').match(/[\x80-\xff]{3}[^\n]*/g)
  if (!runs) return WESTERN
  const [{ default: chardet }, { default: iconv }] = await Promise.all([import('chardet'), import('iconv-lite')])
  const guesses = chardet.analyse(Buffer.from(runs.join(' '), 'latin1')).map((match): string => match.name)
  return guesses.find((name) => !name.startsWith('UTF') && iconv.encodingExists(name)) ?? WESTERN
}

async function decoderFor(encoding: string): Promise<Decoder> {
  const { default: iconv } = await import('iconv-lite')
  if (!iconv.encodingExists(encoding)) throw unreadable('its encoding is not known. Save it as UTF-8.')
  return iconv.getDecoder(encoding)
}
