import { LONG_DEAD_MS } from '../../../shared/homeserver/summary.ts'
import type { FailureTimeline } from '../../../shared/homeserver/timeline.ts'
import type { Context } from '../../core/app/context.ts'
import { failureStore, readingStore, type FailureExtent } from '../../core/store/destination-history.ts'

/** Sweeps through the starts and ends of all failures once. A failure includes both its first and its last millisecond. */
function countSlots(
  extents: readonly FailureExtent[],
  endedAt: readonly number[],
  edges: readonly number[],
): FailureTimeline['slots'] {
  const starts = Float64Array.from(extents, ([from]) => from).sort()
  const ends = Float64Array.from(extents, ([, to]) => to + 1).sort()
  let [started, ended] = [0, 0]
  function failingAt(at: number): number {
    while ((ends[ended] ?? Infinity) <= at) ended++
    return started - ended
  }

  return edges.slice(1).map((to, index) => {
    const from = edges[index] ?? to
    while ((starts[started] ?? Infinity) < from) started++
    const slot = {
      from,
      to,
      failing: failingAt(from),
      began: 0,
      ended: endedAt.filter((at) => at >= from && at < to).length,
    }
    for (let at = starts[started]; at !== undefined && at < to; at = starts[started]) {
      started++
      slot.began++
      slot.failing = Math.max(slot.failing, failingAt(at))
    }
    return slot
  })
}

/** What is known of a homeserver's failures, in the slots between `edges`. Nothing is known after its last reading. */
export function failureTimeline(context: Context, id: number, edges: readonly number[]): FailureTimeline {
  const [from, to] = [edges[0] ?? 0, edges.at(-1) ?? 0]
  const readings = context.use(readingStore).list(id)
  const at = readings.at(-1)?.to
  if (at === undefined)
    return { span: { from, to }, slots: [], latest: null, throughout: { failing: 0, longDead: 0 }, readings }
  const extents = context.use(failureStore).extents(id, from, at)
  const endedAt = context
    .use(failureStore)
    .endedIn(id, { from, to })
    .flatMap((failure) => failure.endedAt ?? [])
  const throughout = extents.filter(([start, end, isOpen]) => start < from && (isOpen || end >= to))
  return {
    span: { from, to },
    slots: countSlots(extents, endedAt, edges).filter((slot) => slot.from <= at),
    latest: { at, failing: extents.filter(([, , isOpen]) => isOpen).length },
    throughout: {
      failing: throughout.length,
      longDead: throughout.filter(([start, end]) => end - start > LONG_DEAD_MS).length,
    },
    readings: readings.filter((span) => span.to >= from),
  }
}
