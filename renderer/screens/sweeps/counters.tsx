import { inFlight, type Frame } from '../../../shared/sweeps/replay/frame.ts'
import { StatTile, StatTiles } from '../../components/stat-tiles.tsx'
import { STATES } from '../../components/states.ts'
import type { FilterControls } from './use-filter.ts'

export function Counters({ frame, controls }: { frame: Frame; controls: FilterControls }) {
  const { counts } = frame
  const waiting = counts.queued === 0 && counts['not-tried'] > 0 ? 'not-tried' : 'queued'
  return (
    <StatTiles>
      {(['reachable', 'unreachable', 'throttled', 'deferred', 'in-flight', waiting] as const).map((value) => (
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
