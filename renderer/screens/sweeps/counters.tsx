import { inFlight, type Frame } from '../../../shared/sweep/replay/frame.ts'
import { StatTile, StatTiles } from '../../components/stat-tiles.tsx'
import { STATES } from '../../components/states.ts'
import type { FilterControls } from './use-filter.ts'

interface Props {
  frame: Frame
  isDeep: boolean
  controls: FilterControls
}

export function Counters({ frame, isDeep, controls }: Props) {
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
