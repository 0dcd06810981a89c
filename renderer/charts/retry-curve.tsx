import { formatDuration } from '../../shared/basics/time.ts'
import type { XUnit } from './axes.ts'
import { TimeSeries, type Series } from './time-series.tsx'

interface Props {
  /** Each point's y is the interval after a failure. Its x is the failure's number, or its time. */
  series: readonly Series[]
  x?: XUnit
  /** The policy's longest interval. */
  capMs?: number
  height?: number
}

/** On a logarithmic axis, where geometric growth is a straight line. */
export function RetryCurve({ series, x = 'count', capMs, height }: Props) {
  return (
    <TimeSeries
      label="Retry interval after each failure"
      series={series.map((one) => ({ dots: one.points.length <= 40, ...one }))}
      x={x}
      y="duration"
      log
      yMax={capMs}
      marks={capMs === undefined ? [] : [{ y: capMs, label: `Cap, ${formatDuration(capMs)}` }]}
      height={height}
      empty="No failures, so no retries."
    />
  )
}
