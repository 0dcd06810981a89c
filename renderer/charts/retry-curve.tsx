import type { XUnit } from './axes.ts'
import type { Band } from './plot-model.ts'
import { TimeSeries, type Series } from './time-series.tsx'

interface Props {
  label?: string
  /** Each point's y is the interval that a failure set, and its x the time of that failure. */
  series: readonly Series[]
  x?: XUnit
  bands?: readonly Band[]
  domain?: readonly [number, number]
  /** Marks where the past ends. */
  now?: number
  height?: number
}

/** On a logarithmic axis, where each doubling is a step of the same height. */
export function RetryCurve({
  label = 'Retry interval after each failure',
  x = 'date',
  domain,
  now,
  height = 160,
  ...rest
}: Props) {
  return (
    <TimeSeries
      {...{ ...rest, label, x, height }}
      y="duration"
      log
      stepped
      xDomain={domain}
      marks={now === undefined ? [] : [{ x: now, label: 'Now' }]}
      empty="No failures, so no retries."
    />
  )
}
