import { MINUTE_MS } from '../../shared/basics/time.ts'
import type { PlotBand } from './plot-model.ts'
import { TimeSeries, type Series } from './time-series.tsx'

interface Props {
  label?: string
  /** Each point's y is the interval that a failure set, and its x the time of that failure. */
  series: readonly Series[]
  bands?: readonly PlotBand[]
  domain?: readonly [number, number]
  /** Marks where the past ends. */
  now?: number
  height?: number
}

/** On a logarithmic axis, where each doubling is a step of the same height. */
export function RetryCurve({ label = 'Retry interval after each failure', domain, now, height = 160, ...rest }: Props) {
  return (
    <TimeSeries
      {...{ ...rest, label, height }}
      x="date"
      yMin={MINUTE_MS}
      y="duration"
      log
      stepped
      xDomain={domain}
      marks={now === undefined ? [] : [{ x: now, label: 'Now' }]}
      empty="No failures, so no retries."
    />
  )
}
