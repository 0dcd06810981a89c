import { Button } from '@mantine/core'
import { useState } from 'react'
import { printable } from '../../../../shared/basics/text.ts'
import { hasTrait, titleOfCode, type StoredCode } from '../../../../shared/findings/codes.ts'
import type { Highlight } from '../../../../shared/sweep/replay/filter.ts'
import type { Frame } from '../../../../shared/sweep/replay/frame.ts'
import type { Tally } from '../../../../shared/sweep/replay/tallies.ts'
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
export function causeFill(cause: StoredCode): string {
  if (hasTrait(cause, 'local')) return stateFill('not-tried')
  return stateFill(cause === 'http.rate-limited' ? 'throttled' : 'unreachable')
}

interface Props {
  label: string
  controls: FilterControls
  format?: (value: number) => string
  empty: string
}

export function CauseBars({ tallies, ...props }: Props & { tallies: readonly Tally<StoredCode>[] }) {
  const bars = tallies.slice(0, MOST_ROWS).map(({ key, value }) => ({
    id: key,
    value,
    label: titleOfCode(key),
    color: causeFill(key),
    highlight: { by: 'cause', value: key } as const,
  }))
  return <FilterBars {...props} by="cause" bars={bars} />
}

export function SoftwareBars({
  tallies,
  by,
  ...props
}: Props & { by: 'software' | 'release'; tallies: readonly Tally[] }) {
  const bars = tallies
    .slice(0, MOST_ROWS)
    .map(({ key, value }) => ({ id: key, value, label: printable(key), highlight: { by, value: key } }))
  return <FilterBars {...props} by={by} bars={bars} />
}

interface FilterProps extends Props {
  by: Highlight['by']
  bars: readonly (HorizontalBar & { highlight: Highlight })[]
}

/** The first bars, and the rest on request. A bar highlights its servers. */
export function FilterBars({ by, bars, controls, ...chart }: FilterProps) {
  const [expanded, setExpanded] = useState(false)
  function select(id: string): void {
    const bar = bars.find((one) => one.id === id)
    if (bar) controls.toggle(bar.highlight)
  }
  const more = Math.min(bars.length, MOST_ROWS) - TOP_ROWS
  return (
    <>
      <HorizontalBars
        {...chart}
        bars={bars.slice(0, expanded ? MOST_ROWS : TOP_ROWS)}
        selected={controls.highlighted(by)}
        onSelect={select}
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
