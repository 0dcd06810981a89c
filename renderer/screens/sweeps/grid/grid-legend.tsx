import { CELL_STATES, type CellState, type Frame } from '../../../../shared/sweep/replay/frame.ts'
import { Swatch } from '../../../charts/parts.tsx'
import { stateFill, STATES } from '../../../components/states.ts'
import type { FilterControls } from '../use-filter.ts'
import classes from './sweep-grid.module.css'

const RARER: readonly CellState[] = ['impaired', 'deferred', 'not-tried']

/** Each entry highlights its cells. The rarer outcomes are listed only where there are some. */
export function GridLegend({ frames, controls }: { frames: readonly Frame[]; controls: FilterControls }) {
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
