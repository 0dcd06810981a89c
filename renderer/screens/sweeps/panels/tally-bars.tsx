import { Button } from '@mantine/core'
import { useState } from 'react'
import { causeLabel } from '../../../../shared/check/causes.ts'
import type { Frame } from '../../../../shared/sweeps/replay/frame.ts'
import type { Tally } from '../../../../shared/sweeps/replay/tallies.ts'
import { printable } from '../../../../shared/basics/text.ts'
import { HorizontalBars, type HorizontalBar } from '../../../charts/horizontal-bars.tsx'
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
  by: 'cause' | 'finding' | 'software' | 'release'
  controls: FilterControls
  format?: (value: number) => string
  empty: string
}

export function TallyBars({ tallies, ...props }: Props & { tallies: readonly Tally[] }) {
  const bars = tallies.slice(0, MOST_ROWS).map(({ key, value }) => ({
    id: key,
    value,
    ...(props.by === 'cause' ? { label: causeLabel(key), color: causeFill(key) } : { label: printable(key) }),
  }))
  return <FilterBars {...props} bars={bars} />
}

/** The first bars, and the rest on request. A bar highlights its servers. */
export function FilterBars({ by, bars, controls, ...chart }: Props & { bars: readonly HorizontalBar[] }) {
  const [expanded, setExpanded] = useState(false)
  const more = Math.min(bars.length, MOST_ROWS) - TOP_ROWS
  return (
    <>
      <HorizontalBars
        {...chart}
        bars={bars.slice(0, expanded ? MOST_ROWS : TOP_ROWS)}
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
