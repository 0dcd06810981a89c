import { create } from 'zustand'
import { memo } from 'react'
import { formatCount } from '../../shared/basics/text.ts'
import { formatDuration, formatRelative, MINUTE_MS, SECOND_MS } from '../../shared/basics/time.ts'
import { formatDateTime, formatExact, isDate } from './date-formats.ts'

const useClock = create(() => ({ now: Date.now() }))
setInterval(() => useClock.setState({ now: Date.now() }), SECOND_MS)

/** The time, from one clock that ticks once a second for the whole window. */
export function useNow(): number {
  return useClock((clock) => clock.now)
}

const COARSE_MS = 10 * SECOND_MS

/** The time in steps of 10 s, for a chart, which is not worth drawing again every second. */
export function useCoarseNow(): number {
  return useClock(({ now }) => now - (now % COARSE_MS))
}

/** "3 h 20 min", with the milliseconds on hover. */
export function Duration({ ms }: { ms: number }) {
  return <span title={`${formatCount(ms)} ms`}>{formatDuration(ms)}</span>
}

/** "in 5 min" or "2 h ago", kept current, with the exact time and any `note` on hover. */
export const RelativeTime = memo(function RelativeTime({ at, note }: { at: number; note?: string }) {
  const now = useNow()
  if (!isDate(at)) return <span>never</span>
  // Seconds matter in a short countdown. Anywhere else they only make the screen flicker.
  const isNear = at - now > -MINUTE_MS && at - now < 2 * MINUTE_MS
  const shown = isNear ? at : now + Math.round((at - now) / MINUTE_MS) * MINUTE_MS
  return (
    <time dateTime={new Date(at).toISOString()} title={note ? `${formatExact(at)}\n${note}` : formatExact(at)}>
      {formatRelative(shown, now)}
    </time>
  )
})

/** A time in the past, even where a homeserver's clock, or the window's last tick, says otherwise. */
export function PastTime({ at }: { at: number }) {
  return <RelativeTime at={Math.min(at, useNow() - SECOND_MS)} />
}

/** A date and time of day, with the exact time on hover. */
export function DateTime({ at }: { at: number }) {
  return <span title={formatExact(at)}>{formatDateTime(at)}</span>
}
