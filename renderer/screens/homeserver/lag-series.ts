import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { LagSample } from '../../../shared/homeserver/lag.ts'
import type { Sample } from '../../charts/series.ts'
import { steps } from './backlog-series.ts'

/** Metrics are read every 30 seconds. */
const MAX_GAP_MS = 3 * MINUTE_MS

/** One metric, in seconds or events, thinned to what a chart can draw. The line breaks where it was not read. */
export function lagSeries(samples: readonly LagSample[], metric: 'inboundLagMs' | 'senderLagEvents'): Sample[] {
  const points = samples.flatMap(({ at: x, [metric]: y }) =>
    y === null ? [] : { x, y: metric === 'inboundLagMs' ? Math.round(y / SECOND_MS) : y },
  )
  const [from, to] = [points[0]?.x ?? 0, points.at(-1)?.x ?? 0]
  const gaps = points.flatMap(({ x }, index) => {
    const next = points[index + 1]
    return next && next.x - x > MAX_GAP_MS ? { x: (x + next.x) / 2, y: null } : []
  })
  return [...steps(points, from, to), ...gaps].sort((a, b) => a.x - b.x)
}
