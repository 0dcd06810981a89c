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

/** Throws `error()` once more than `maxLength` has passed. */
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

/** A copy to keep. V8 cuts a substring by pointing into the original, which would hold the whole file in memory. */
export function detached(text: string): string {
  return Buffer.from(text).toString()
}
