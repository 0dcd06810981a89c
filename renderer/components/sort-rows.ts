export type SortKey = string | number | null

/** As many ASCII characters as fit in a number. */
const CHARACTERS = 7
const RADIX = 128

/**
 * Writes two numbers that order as a string's first 14 characters do, so that most comparisons need not read the
 * strings. One would not do: many names begin with "matrix.". Nothing counts after a character beyond ASCII.
 * docs/performance.md has what this saves.
 */
function rankText(text: string, ranks: Float64Array, offset: number): void {
  let code = 0
  for (let half = 0; half < 2; half++) {
    let rank = 0
    for (let at = half * CHARACTERS; at < (half + 1) * CHARACTERS; at++) {
      if (code < RADIX - 1) code = at < text.length ? Math.min(RADIX - 1, text.charCodeAt(at)) : 0
      rank = rank * RADIX + code
    }
    ranks[offset + half] = rank
  }
}

/**
 * A stable sort, with absent keys last in either direction. Each key is taken once, and strings compare by code
 * unit: a collator would take seconds over 100,000 names.
 */
export function sortRows<Row>(rows: readonly Row[], keyOf: (row: Row) => SortKey, descending = false): Row[] {
  const keys = rows.map(keyOf)
  const ranks = new Float64Array(2 * rows.length)
  const present: number[] = []
  const absent: number[] = []
  keys.forEach((key, index) => {
    if (key === null) absent.push(index)
    else present.push(index)
    if (typeof key === 'string') rankText(key, ranks, 2 * index)
    else ranks[2 * index] = key ?? 0
  })

  const after = descending ? -1 : 1
  present.sort((a, b) => {
    const difference = (ranks[2 * a] ?? 0) - (ranks[2 * b] ?? 0) || (ranks[2 * a + 1] ?? 0) - (ranks[2 * b + 1] ?? 0)
    if (difference) return difference < 0 ? -after : after
    return keys[a] === keys[b] ? 0 : (keys[a] ?? '') < (keys[b] ?? '') ? -after : after
  })
  return present.concat(absent).map((index) => rows[index] as Row)
}
