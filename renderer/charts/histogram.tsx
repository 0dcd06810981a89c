import { VisuallyHidden } from '@mantine/core'
import { Bar, CartesianGrid, Line, ReferenceArea, XAxis, YAxis } from 'recharts'
import { formatCount } from '../../shared/basics/text.ts'
import { Legend, type LegendEntry } from '../components/legend.tsx'
import { NoData } from '../components/placeholders.tsx'
import { MARGIN, X_AXIS, Y_AXIS, yAxis } from './axes.ts'
import { Chart } from './chart.tsx'
import classes from './charts.module.css'

interface Bin {
  /** Its last word goes on a second line. */
  label: string
  /** The heading on the cursor's card, where the axis has room only for a short label. */
  title: string
  /** One for each of `stacks`. */
  counts: readonly number[]
}

interface Props {
  label: string
  bins: readonly Bin[]
  stacks: readonly LegendEntry[]
  legend?: boolean
  height: number
  empty: string
  selected?: number | null
  /** With this each bar is a toggle. */
  onSelect?: (bin: number | null) => void
}

/** Recharts wraps a label at each ordinary space. */
const onTwoLines = (label = '') => label.replace(/ (?=.* )/g, '\u00a0')

export function Histogram({ label, bins, stacks, legend = true, height, empty, selected = null, onSelect }: Props) {
  const data = bins.map(({ counts }, x) => ({
    x,
    counts,
    total: counts.reduce((a, b) => a + b, 0) || null,
    fillOpacity: selected === null || x === selected ? 1 : 0.35,
  }))
  if (!data.some(({ total }) => total)) return <NoData height={height}>{empty}</NoData>

  function toggle(bin: number) {
    if (bin === selected) onSelect?.(null)
    else if (data[bin]?.total) onSelect?.(bin)
  }
  const readingAt = (bin: number) => ({
    title: bins[bin]?.title ?? '',
    rows: stacks.map((stack, at) => ({ ...stack, value: formatCount(bins[bin]?.counts[at] ?? 0) })),
    notes: bin === selected ? ['Selected'] : [],
  })

  return (
    <div>
      <Chart
        {...{ label, readingAt }}
        stops={data.map(({ x }) => ({ x, area: { x1: x, x2: x } }))}
        stopAt={({ x }) => x}
        start={selected ?? 0}
        onSelect={onSelect && toggle}
        box={{ className: classes.box, style: { height } }}
        surface={{ data, margin: { ...MARGIN, right: 0 }, barCategoryGap: '12%' }}
      >
        <CartesianGrid vertical={false} syncWithTicks stroke="var(--line)" />
        <XAxis
          {...X_AXIS}
          dataKey="x"
          height={35}
          interval={0}
          tick={{ width: 1, lineHeight: 13 }}
          tickFormatter={(bin: number) => onTwoLines(bins[bin]?.label)}
        />
        <YAxis {...Y_AXIS} {...yAxis('count')} />
        {selected !== null && <ReferenceArea x1={selected} x2={selected} className={classes.selection} />}
        {stacks.map(({ label: name, color }, at) => (
          <Bar
            key={name}
            name={name}
            dataKey={`counts[${at}]`}
            stackId="all"
            fill={color}
            maxBarSize={44}
            // One server among thousands must still show.
            minPointSize={(_, bin) => (bins[bin]?.counts[at] ? 2 : 0)}
            isAnimationActive={false}
          />
        ))}
        <Line
          dataKey="total"
          stroke="none"
          dot={false}
          activeDot={false}
          isAnimationActive={false}
          label={{ position: 'top', offset: 4, formatter: (total) => total && formatCount(Number(total)) }}
        />
      </Chart>
      {onSelect && (
        <VisuallyHidden aria-live="polite" data-png="omit">
          {selected === null ? 'No bar is selected' : `Bar ${selected + 1} is selected`}
        </VisuallyHidden>
      )}
      {legend && <Legend entries={stacks} />}
    </div>
  )
}
