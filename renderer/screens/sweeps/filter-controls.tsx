import { useCallback, useMemo } from 'react'
import type { SweepFilter, Highlight } from '../../../shared/sweep/filter.ts'
import { CELL_STATES, inFlight, type CellState, type SweepFrame } from '../../../shared/sweep/frame.ts'
import { Swatch } from '../../components/legend.tsx'
import { StatTile, StatTiles } from '../../components/stat-tiles.tsx'
import { stateFill, STATES } from '../../components/states.ts'
import { useRemembered } from '../../components/use-remembered.ts'
import classes from './grid/sweep-grid.module.css'

/** One filter for the grid and the table. Counters, the legend and the bars all toggle it. */
export interface FilterControls {
  filter: SweepFilter
  setSearch: (search: string) => void
  toggle: (highlight: Highlight) => void
  /** The highlighted value, if it is of this kind. */
  highlighted: (by: Highlight['by']) => string | null
}

const NONE: SweepFilter = { search: '', highlight: null }

export function useFilter(): FilterControls {
  const [filter, setFilter] = useRemembered('filter', NONE)
  const setSearch = useCallback((search: string) => setFilter((last) => ({ ...last, search })), [setFilter])
  return useMemo(() => {
    const highlighted = (by: Highlight['by']) => (filter.highlight?.by === by ? filter.highlight.value : null)
    return {
      filter,
      highlighted,
      setSearch,
      toggle: (next) => setFilter({ ...filter, highlight: highlighted(next.by) === next.value ? null : next }),
    }
  }, [filter, setFilter, setSearch])
}

interface CountersProps {
  frame: SweepFrame
  isDeep: boolean
  controls: FilterControls
}

export function Counters({ frame, isDeep, controls }: CountersProps) {
  const { counts } = frame
  const waiting = counts.queued === 0 && counts['not-tried'] > 0 ? 'not-tried' : 'queued'
  const answering = isDeep ? (['reachable', 'impaired'] as const) : (['reachable'] as const)
  return (
    <StatTiles>
      {([...answering, 'unreachable', 'throttled', 'deferred', 'in-flight', waiting] as const).map((value) => (
        <StatTile
          key={value}
          {...(value === 'in-flight'
            ? { label: 'In flight', state: 'running', value: inFlight(frame) }
            : { label: STATES[value].label, state: value, value: counts[value] })}
          testId={`count-${value}`}
          pressed={controls.highlighted('state') === value}
          onClick={() => controls.toggle({ by: 'state', value })}
        />
      ))}
    </StatTiles>
  )
}

const RARER: readonly CellState[] = ['impaired', 'deferred', 'not-tried']

/** Each entry highlights its cells. The rarer outcomes are listed only where there are some. */
export function GridLegend({ frames, controls }: { frames: readonly SweepFrame[]; controls: FilterControls }) {
  const pressed = controls.highlighted('state')
  const states = CELL_STATES.filter(
    (state) => !RARER.includes(state) || state === pressed || frames.some(({ counts }) => counts[state] > 0),
  )
  return (
    <div className={classes.legend} role="group" aria-label="Legend">
      {states.map((state) => (
        <button
          key={state}
          type="button"
          aria-pressed={state === pressed}
          onClick={() => controls.toggle({ by: 'state', value: state })}
        >
          <Swatch color={stateFill(state)} />
          {STATES[state].label}
        </button>
      ))}
    </div>
  )
}
