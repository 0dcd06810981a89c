import { useMemo, useState } from 'react'
import { Button } from '@mantine/core'
import { plural, printable } from '../../../../shared/basics/text.ts'
import { hasTrait, titleOfCode, type StoredCode } from '../../../../shared/findings/codes.ts'
import type { Highlight } from '../../../../shared/sweep/filter.ts'
import type { SweepFrame } from '../../../../shared/sweep/frame.ts'
import {
  causeTally,
  failureSpans,
  releaseTally,
  settledDestinations,
  softwareTally,
  tallyFindings,
  type SweepTally,
} from '../../../../shared/sweep/tallies.ts'
import type { HorizontalBar } from '../../../charts/horizontal-bars.tsx'
import { HorizontalBars, Lanes } from '../../../charts/index.tsx'
import { Panel } from '../../../components/panel.tsx'
import { StateIcon } from '../../../components/state-badge.tsx'
import { stateFill } from '../../../components/states.ts'
import type { FilterControls } from '../filter-controls.tsx'
import { timeDomain } from './chart-time.ts'
import classes from '../sweeps.module.css'

export interface SweepPanelProps {
  frame: SweepFrame
  controls: FilterControls
}

const TOP_ROWS = 7
const MAX_ROWS = 60

const noFailures = ({ counts }: SweepFrame) =>
  counts.deferred > 0
    ? 'No failures in this sweep. The table has the last cause of each deferred server.'
    : 'No failures.'

export function CausesPanel({ frame, controls }: SweepPanelProps) {
  const tallies = useMemo(() => causeTally(frame), [frame])
  return (
    <Panel title="Causes" hint="Why servers did not answer" png>
      <CauseBars label="Servers by cause" tallies={tallies} controls={controls} empty={noFailures(frame)} />
    </Panel>
  )
}

function failureLanes(frame: SweepFrame) {
  const spans = failureSpans(frame)
  return causeTally(frame)
    .slice(0, TOP_ROWS)
    .map(({ key }) => ({
      label: titleOfCode(key),
      spans: (spans.get(key) ?? []).map((span) => ({
        ...span,
        color: causeFill(key),
        title: plural(span.count, 'server'),
      })),
    }))
}

export function FailuresPanel({ frame }: SweepPanelProps) {
  const lanes = useMemo(() => failureLanes(frame), [frame])
  return (
    <Panel title="Failure timeline" hint="When servers failed, by cause" png>
      <Lanes
        label="Failure timeline"
        lanes={lanes}
        x="elapsed"
        domain={timeDomain([frame.timeline])}
        empty={noFailures(frame)}
      />
    </Panel>
  )
}

export function FindingsPanel({ frame, controls }: SweepPanelProps) {
  const tallies = useMemo(() => tallyFindings(settledDestinations(frame)), [frame])
  const bars = tallies.map(({ code, count, example, effect }) => ({
    id: code,
    highlight: { by: 'finding', value: code } as const,
    label: (
      <>
        <StateIcon state={effect} size={13} labelled /> {titleOfCode(code)}
      </>
    ),
    value: count,
    color: stateFill(effect),
    note: `${count > 1 ? 'such as ' : ''}${printable(example)}`,
  }))
  return (
    <div className={classes.across}>
      <Panel title="Findings" hint="Servers with each error or warning. Those that still answer come first" png>
        <FilterBars label="Servers by finding" by="finding" bars={bars} controls={controls} empty="No findings." />
      </Panel>
    </div>
  )
}

const EMPTY = 'No server has reported its software.'

export function SoftwarePanel({ frame, controls }: SweepPanelProps) {
  const tallies = useMemo(() => softwareTally(frame), [frame])
  return (
    <Panel title="Software" hint="As each server reports it" png>
      <SoftwareBars label="Servers by software" by="software" tallies={tallies} controls={controls} empty={EMPTY} />
    </Panel>
  )
}

export function VersionsPanel({ frame, controls }: SweepPanelProps) {
  const tallies = useMemo(() => releaseTally(frame), [frame])
  return (
    <Panel title="Versions" png>
      <SoftwareBars label="Servers by version" by="release" tallies={tallies} controls={controls} empty={EMPTY} />
    </Panel>
  )
}

/** A cause has the colour of the outcome that it leads to. */
function causeFill(cause: StoredCode): string {
  if (hasTrait(cause, 'local')) return stateFill('not-tried')
  return stateFill(cause === 'http.rate-limited' ? 'throttled' : 'unreachable')
}

interface Props {
  label: string
  controls: FilterControls
  empty: string
}

interface CauseBarsProps extends Props {
  tallies: readonly SweepTally<StoredCode>[]
  format?: (value: number) => string
}

export function CauseBars({ tallies, format, ...props }: CauseBarsProps) {
  const bars = tallies.slice(0, MAX_ROWS).map(({ key, value }) => ({
    id: key,
    value,
    amount: format?.(value),
    label: titleOfCode(key),
    color: causeFill(key),
    highlight: { by: 'cause', value: key } as const,
  }))
  return <FilterBars {...props} by="cause" bars={bars} />
}

function SoftwareBars({
  tallies,
  by,
  ...props
}: Props & { by: 'software' | 'release'; tallies: readonly SweepTally[] }) {
  const bars = tallies
    .slice(0, MAX_ROWS)
    .map(({ key, value }) => ({ id: key, value, label: printable(key), highlight: { by, value: key } }))
  return <FilterBars {...props} by={by} bars={bars} />
}

interface FilterProps extends Props {
  by: Highlight['by']
  bars: readonly (HorizontalBar & { highlight: Highlight })[]
}

/** The first bars, and the rest on request. A bar highlights its servers. */
function FilterBars({ by, bars, controls, ...chart }: FilterProps) {
  const [expanded, setExpanded] = useState(false)
  function select(id: string): void {
    const bar = bars.find((one) => one.id === id)
    if (bar) controls.toggle(bar.highlight)
  }
  const more = Math.min(bars.length, MAX_ROWS) - TOP_ROWS
  return (
    <>
      <HorizontalBars
        {...chart}
        bars={bars.slice(0, expanded ? MAX_ROWS : TOP_ROWS)}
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
