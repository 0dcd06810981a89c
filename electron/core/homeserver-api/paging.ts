import { formatCount } from '../../../shared/basics/text.ts'
import { AdminError } from './admin-error.ts'

const MAX_ROWS = 500_000
const OVERLAP = 20
const MAX_FRUITLESS_PAGES = 50

export interface Page<Row> {
  rows: Row[]
  hasMore: boolean
}

/**
 * Reads a whole list that is paged by offset while rows come and go. An insert repeats a row, which the key catches.
 * A delete would skip one, so pages overlap: a page that holds no known row has slid past some, and reading steps back.
 * The list's order must not depend on values that change.
 */
export async function readAllPages<Row>(
  readPage: (from: number) => Promise<Page<Row>>,
  keyOf: (row: Row) => string,
): Promise<Row[]> {
  const known = new Map<string, Row>()
  let from = 0
  let overlap = 0
  let fruitless = 0

  while (fruitless <= MAX_FRUITLESS_PAGES) {
    const { rows, hasMore } = await readPage(from)
    if (from > 0 && overlap > 0 && !rows.some((row) => known.has(keyOf(row)))) {
      from = Math.max(0, from - overlap)
      overlap *= 2
      fruitless++
      continue
    }

    const before = known.size
    for (const row of rows) known.set(keyOf(row), row)
    if (!hasMore) return [...known.values()]
    if (known.size > MAX_ROWS) {
      throw new AdminError(
        'bad-answer',
        `The homeserver lists more than ${formatCount(MAX_ROWS)} rows, Fedlens's limit.`,
      )
    }
    fruitless = known.size > before ? 0 : fruitless + 1
    overlap = Math.min(OVERLAP, Math.floor(rows.length / 2))
    from += rows.length - overlap
  }
  throw new AdminError(
    'bad-answer',
    "The homeserver's list never ends: its pages bring no new rows. Check for a cache in front of it.",
  )
}
