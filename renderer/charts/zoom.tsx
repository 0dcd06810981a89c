import { useMemo } from 'react'
import { Area, Brush, XAxis } from 'recharts'
import type { TimeSpan } from '../../shared/homeserver/timeline.ts'
import { formatPeriod } from '../components/date-formats.ts'
import { MARGIN, NO_MARGIN, Y_AXIS } from './axes.ts'
import { Surface } from './chart.tsx'
import { indexOfStep } from './cursor.ts'
import type { PlotPoint } from './series.ts'
import classes from './charts.module.css'

interface Props {
  /** The whole time, drawn small. The handles stop at these points. */
  points: readonly PlotPoint[]
  color: string
  /** Null is the whole time. */
  value: TimeSpan | null
  onChange: (span: TimeSpan | null) => void
}

const HEIGHT = 22
const UNDER_PLOT = { ...NO_MARGIN, left: Y_AXIS.width, right: MARGIN.right }

/** A brush, for the time series above it. */
export function Zoom({ points, color, value, onChange }: Props) {
  const last = points.length - 1
  // The brush moves its handles to the ends whenever its data is another array, so it gets only the indexes.
  const indexes = useMemo(() => Array.from({ length: last + 1 }, (_, index) => ({ index })), [last])
  const xs = points.map(({ x }) => x)
  const [startIndex, endIndex] = value ? [indexOfStep(xs, value.from), indexOfStep(xs, value.to)] : [0, last]
  const spanOf = (start: number, end: number) => ({ from: xs[start] ?? 0, to: xs[end] ?? 0 })
  const { from, to } = spanOf(startIndex, endIndex)

  function change({ startIndex: start, endIndex: end }: { startIndex: number; endIndex: number }) {
    if (start < end) onChange(end - start === last ? null : spanOf(start, end))
  }
  return (
    <div className={classes.zoom} style={{ height: HEIGHT }}>
      <Surface data={points} margin={UNDER_PLOT}>
        <XAxis type="number" dataKey="x" domain={['dataMin', 'dataMax']} hide />
        <Area dataKey="y" type="stepAfter" stroke="none" fill={color} activeDot={false} isAnimationActive={false} />
      </Surface>
      <Surface key={last} data={indexes} margin={UNDER_PLOT}>
        <Brush
          {...{ startIndex, endIndex }}
          ariaLabel={`Zoom: ${formatPeriod(from, to)}`}
          height={HEIGHT}
          travellerWidth={8}
          stroke="var(--neutral-fill)"
          fill="transparent"
          tickFormatter={() => ''}
          onChange={change}
        />
      </Surface>
    </div>
  )
}
