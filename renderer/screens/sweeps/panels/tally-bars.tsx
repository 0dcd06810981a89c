import { Button } from '@mantine/core'
import { useState } from 'react'
import { causeLabel } from '../../../../shared/check/causes.ts'
import type { Frame } from '../../../../shared/sweeps/replay/frame.ts'
import type { Tally } from '../../../../shared/sweeps/replay/tallies.ts'
import { printable } from '../../../../shared/basics/text.ts'
import { HorizontalBars } from '../../../charts/horizontal-bars.tsx'
import { stateFill } from '../../../components/states.ts'
import type { FilterControls } from '../use-filter.ts'

export interface PanelProps {
  frame: Frame
  controls: FilterControls
}

export const TOP_ROWS = 7
const MOST_ROWS = 60

/** A cause has the colour of the outcome that it leads to. */
export function causeFill(cause: string): string {
  if (cause.startsWith('local.')) return stateFill('not-tried')
  return stateFill(cause === 'http.rate-limited' ? 'throttled' : 'unreachable')
}

interface Props {
  label: string
  by: 'cause' | 'software' | 'release'
  tallies: readonly Tally[]
  controls: FilterControls
  format?: (value: number) => string
  empty: string
}

/** The largest tallies, and the rest on request. A bar highlights its servers. */
export function TallyBars({ by, tallies, controls, ...chart }: Props) {
  const [expanded, setExpanded] = useState(false)
  const more = Math.min(tallies.length, MOST_ROWS) - TOP_ROWS
  const bars = tallies.slice(0, expanded ? MOST_ROWS : TOP_ROWS).map(({ key, value }) => ({
    id: key,
    value,
    ...(by === 'cause' ? { label: causeLabel(key), color: causeFill(key) } : { label: printable(key) }),
  }))
  return (
    <>
      <HorizontalBars
        {...chart}
        bars={bars}
        selected={controls.highlighted(by)}
        onSelect={(value) => controls.toggle({ by, value })}
      />
      {more > 0 && (
        <Button
          size="compact-xs"
          variant="transparent"
          data-png="omit"
          c="var(--mantine-color-anchor)"
          px={0}
          onClick={() => setExpanded(!expanded)}
        >
          {expanded ? 'Show fewer' : `Show ${more} more`}
        </Button>
      )}
    </>
  )
}
