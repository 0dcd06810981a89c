import { Lanes, type Lane } from './lanes.tsx'
import { NoData } from './parts.tsx'

interface Props {
  /** A lane for each cause or server, with a span for each failure or outage. */
  lanes: readonly Lane[]
  x?: 'date' | 'elapsed'
  /** The spans' own extent unless given. */
  domain?: readonly [number, number]
  empty?: string
}

export function FailureTimeline({ lanes, x = 'date', domain, empty = 'No failures.' }: Props) {
  const spans = lanes.flatMap((lane) => lane.spans)
  if (spans.length === 0) return <NoData height={120}>{empty}</NoData>
  const first = spans.reduce((least, { from }) => Math.min(least, from), Infinity)
  const last = spans.reduce((most, { from, to = from }) => Math.max(most, to), -Infinity)
  return <Lanes label="Failure timeline" lanes={lanes} x={x} domain={domain ?? [first, last]} />
}
