import { useCallback, useState } from 'react'
import type { Filter, Highlight } from '../../../shared/sweep/replay/filter.ts'

/** One filter for the grid and the table. Counters, the legend and the bars all toggle it. */
export interface FilterControls {
  filter: Filter
  setSearch: (search: string) => void
  toggle: (highlight: Highlight) => void
  /** The highlighted value, if it is of this kind. */
  highlighted: (by: Highlight['by']) => string | null
}

const NONE: Filter = { search: '', highlight: null }

export function useFilter(): FilterControls {
  const [filter, setFilter] = useState(NONE)
  const setSearch = useCallback((search: string) => setFilter((last) => ({ ...last, search })), [])
  const highlighted = (by: Highlight['by']) => (filter.highlight?.by === by ? filter.highlight.value : null)
  return {
    filter,
    highlighted,
    setSearch,
    toggle: (next) => setFilter({ ...filter, highlight: highlighted(next.by) === next.value ? null : next }),
  }
}
