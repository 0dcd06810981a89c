import { Bar, BarChart, CartesianGrid, Tooltip, XAxis, YAxis } from 'recharts'
import { formatCount } from '../../shared/basics/text.ts'
import { seriesColor } from '../theme/tones.ts'
import { AXIS, MARGIN } from './axes.ts'
import { HoverCard, Legend, NoData, type LegendEntry } from './parts.tsx'
import { linearTicks } from './ticks.ts'

interface Bin {
  label: string
  /** The heading on hover, where the axis has room only for a short label. */
  title?: string
  /** One count, or one for each of `stacks`. */
  value: number | readonly number[]
}

interface Props {
  label: string
  bins: readonly Bin[]
  /** What is counted. Several are stacked. */
  stacks?: readonly LegendEntry[]
  height?: number
  empty?: string
}

const SERVERS = [{ label: 'Servers', color: seriesColor(0) }]

export function Histogram({ label, bins, stacks = SERVERS, height = 180, empty = 'Nothing to draw yet.' }: Props) {
  const rows = bins.map((bin, index) => ({ ...bin, index, values: [bin.value].flat() }))
  const max = Math.max(0, ...rows.map(({ values }) => values.reduce((sum, value) => sum + value, 0)))
  if (max === 0) return <NoData height={height}>{empty}</NoData>
  const ticks = linearTicks(max, 'count')

  function hover(index: unknown) {
    const row = rows[Number(index)]
    const counts = stacks.map((stack, at) => ({ ...stack, value: formatCount(row?.values[at] ?? 0) }))
    return row && <HoverCard title={row.title ?? row.label} rows={counts} />
  }

  return (
    <div>
      <BarChart responsive width="100%" height={height} data={rows} margin={MARGIN} aria-label={label}>
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis {...AXIS} dataKey="index" height={22} tickFormatter={(index: number) => rows[index]?.label ?? ''} />
        <YAxis {...AXIS} width={46} domain={[0, ticks.at(-1) ?? 1]} ticks={ticks} tickFormatter={formatCount} />
        <Tooltip isAnimationActive={false} cursor={{ fill: 'var(--sunken)' }} content={(at) => hover(at.label)} />
        {stacks.map(({ label: name, color }, index) => (
          <Bar
            key={name}
            dataKey={`values.${index}`}
            stackId="stack"
            fill={color}
            maxBarSize={44}
            isAnimationActive={false}
          />
        ))}
      </BarChart>
      {stacks.length > 1 && <Legend entries={stacks} />}
    </div>
  )
}
