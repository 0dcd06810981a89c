import { Text } from '@mantine/core'
import { useMemo } from 'react'
import { formatCount } from '../../../shared/basics/text.ts'
import type { Destination } from '../../../shared/homeserver/destination.ts'
import { Histogram, HorizontalBars } from '../../charts/index.tsx'
import { Legend } from '../../components/legend.tsx'
import { Panel } from '../../components/panel.tsx'
import { NoData } from '../../components/placeholders.tsx'
import { stateFill } from '../../components/states.ts'
import { toneFill } from '../../theme/tones.ts'
import { UNDELIVERED_FILL } from './catch-up.tsx'
import { describeRecent, FIRST_OLD_GROUP, intervalGroups, oldIntervals } from './interval-groups.ts'

const STACKS = [
  { label: 'Undelivered messages', color: UNDELIVERED_FILL },
  { label: 'None undelivered', color: toneFill('neutral') },
  { label: 'Not counted yet', color: stateFill('queued') },
]

interface Props {
  destinations: readonly Destination[]
  polledAt: number
  /** A group, as `groupOf` gives it. */
  selected: number | null
  onSelect: (group: number | null) => void
}

/** The recent failures by interval. The old ones, which would fill one bar and dwarf the rest, are beneath them. */
export function RetryIntervals({ destinations, polledAt, selected, onSelect }: Props) {
  const groups = useMemo(() => intervalGroups(destinations, polledAt), [destinations, polledAt])
  const intervals = useMemo(() => oldIntervals(destinations, polledAt), [destinations, polledAt])
  const [recent, old] = [groups.slice(0, FIRST_OLD_GROUP), groups.slice(FIRST_OLD_GROUP)]
  const summary = describeRecent(recent)
  const isCounted = groups.every(({ counts }) => counts[2] === 0)
  const stacks = isCounted ? STACKS.slice(0, 2) : STACKS
  const oldBars = old
    .filter(({ total, group }) => total > 0 || group === selected)
    .map(({ group, label, counts }) => ({
      id: String(group),
      label,
      value: counts,
      note: `${formatCount(counts[0] ?? 0)} with undelivered messages${counts[2] ? ' so far' : ''}`,
    }))

  if (groups.every(({ total }) => total === 0)) {
    return (
      <Panel title="Retry intervals">
        <NoData height={240}>No destination is failing.</NoData>
      </Panel>
    )
  }
  return (
    <Panel title="Retry intervals" hint={<span data-png="omit">Choose a bar to filter the table</span>} png>
      {summary && (
        <Text size="xs">
          <b>{summary.lead}</b> {summary.rest}
        </Text>
      )}
      <Histogram
        label="Recent failures by retry interval"
        bins={recent}
        {...{ stacks, onSelect }}
        legend={false}
        height={168}
        selected={selected !== null && selected < FIRST_OLD_GROUP ? selected : null}
        empty="Every failure is over a week old."
      />
      {oldBars.length > 0 && (
        <>
          <Text size="xs" mt="xs" mb={2}>
            <b>Older failures</b>
            {intervals && `, with intervals of ${intervals}`}
          </Text>
          <HorizontalBars
            label="Older failures by age"
            bars={oldBars}
            stacks={stacks}
            height={48}
            selected={String(selected)}
            onSelect={(id) => onSelect(Number(id) === selected ? null : Number(id))}
          />
        </>
      )}
      <Legend entries={stacks} />
    </Panel>
  )
}
