export type SortKey = string | number | null

/**
 * A stable sort, with absent keys last in either direction. Each key is taken once, and strings compare by code
 * unit: a collator would take seconds over 100,000 names.
 */
export function sortRows<Row>(rows: readonly Row[], keyOf: (row: Row) => SortKey, descending = false): Row[] {
  const keyed: { key: string | number; row: Row }[] = []
  const absent: Row[] = []
  for (const row of rows) {
    const key = keyOf(row)
    if (key === null) absent.push(row)
    else keyed.push({ key, row })
  }
  const after = descending ? -1 : 1
  keyed.sort((a, b) => (a.key < b.key ? -after : a.key > b.key ? after : 0))
  return keyed.map(({ row }) => row).concat(absent)
}
