export type SortKey = string | number | null

const PREFIX_LENGTH = 7
const RADIX = 128

/**
 * A number that orders as the key does, so that most comparisons need not read two strings. A string's is made of its
 * first characters, up to the first beyond ASCII.
 */
function rankOf(key: string | number): number {
  if (typeof key === 'number') return key
  let rank = 0
  let code = 0
  for (let at = 0; at < PREFIX_LENGTH; at++) {
    if (code < RADIX - 1) code = Math.min(RADIX - 1, key.charCodeAt(at) || 0)
    rank = rank * RADIX + code
  }
  return rank
}

/**
 * A stable sort, with absent keys last in either direction. Each key is taken once, and strings compare by code
 * unit: a collator would take seconds over 100,000 names.
 */
export function sortRows<Row>(rows: readonly Row[], keyOf: (row: Row) => SortKey, descending = false): Row[] {
  const keys = rows.map(keyOf)
  const ranks = new Float64Array(rows.length)
  const present: number[] = []
  const absent: number[] = []
  keys.forEach((key, index) => {
    if (key === null) absent.push(index)
    else present.push(index)
    ranks[index] = rankOf(key ?? 0)
  })

  const after = descending ? -1 : 1
  present.sort((a, b) => {
    const difference = (ranks[a] ?? 0) - (ranks[b] ?? 0)
    if (difference) return difference < 0 ? -after : after
    return keys[a] === keys[b] ? 0 : (keys[a] ?? '') < (keys[b] ?? '') ? -after : after
  })
  return present.concat(absent).map((index) => rows[index] as Row)
}
