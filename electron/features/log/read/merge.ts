import TinyQueue from 'tinyqueue'

interface Cursor<Item> {
  batches: AsyncIterator<Item[]>
  batch: Item[]
  index: number
  rank: number
}

/** Several streams as one, by `order`. Within a stream nothing changes places, and ties go to the earlier stream. */
export async function* merged<Item extends { order: number }>(
  streams: AsyncIterable<Item[]>[],
): AsyncGenerator<Item[]> {
  const orderOf = ({ batch, index }: Cursor<Item>) => batch[index]?.order ?? -Infinity
  const cursors = new TinyQueue<Cursor<Item>>(
    streams.map((stream, rank) => ({ batches: stream[Symbol.asyncIterator](), batch: [], index: 0, rank })),
    (a, b) => orderOf(a) - orderOf(b) || a.rank - b.rank,
  )

  let items: Item[] = []
  for (let cursor; (cursor = cursors.pop());) {
    const item = cursor.batch[cursor.index++]
    if (item) items.push(item)
    else {
      yield items
      items = []
      const next = await cursor.batches.next()
      if (next.done) continue
      Object.assign(cursor, { batch: next.value, index: 0 })
    }
    cursors.push(cursor)
  }
}
