import { useThrottledValue } from '@mantine/hooks'
import { useDeferredValue } from 'react'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { Timeline } from '../../../../shared/sweep/timeline.ts'
import { roundedUp, type Domain } from '../../../charts/axes.ts'

const REPLAY_STEP_MS = 250

/**
 * What a sweep's charts draw. A chart costs far more than the grid, so it follows a running sweep once a second and a
 * replay four times a second. A first change shows at once, and the last one always does.
 */
export function useChartSnapshot<Value>(value: Value, isLive: boolean): Value {
  return useDeferredValue(useThrottledValue(value, isLive ? SECOND_MS : REPLAY_STEP_MS))
}

/** The time axis of a sweep's charts. While it runs, the axis grows in steps. */
export function timeDomain(timelines: readonly Timeline[]): Domain {
  const longestMs = Math.max(1, ...timelines.map(({ durationMs }) => durationMs))
  return [0, timelines.some(({ live }) => live) ? roundedUp(longestMs) : longestMs]
}
