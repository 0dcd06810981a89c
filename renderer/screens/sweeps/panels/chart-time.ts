import { useDebouncedValue, useThrottledValue } from '@mantine/hooks'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { Timeline } from '../../../../shared/sweep/timeline.ts'
import { roundedUp, type Domain } from '../../../charts/axes.ts'

const REPLAY_STEP_MS = 250
const TURN_MS = 50

/**
 * What a sweep's charts draw. A chart costs far more than the grid, so it follows a running sweep once a second and a
 * replay four times a second. Charts on one screen give different turns, so that each is drawn in a frame of its own.
 */
export function useChartSnapshot<Value>(value: Value, isLive: boolean, turn = 1): Value {
  const throttled = useThrottledValue(value, isLive ? SECOND_MS : REPLAY_STEP_MS)
  return useDebouncedValue(throttled, turn * TURN_MS)[0]
}

/** The time axis of a sweep's charts. While it runs, the axis grows in steps. */
export function timeDomain(timelines: readonly Timeline[]): Domain {
  const longestMs = Math.max(1, ...timelines.map(({ durationMs }) => durationMs))
  return [0, timelines.some(({ live }) => live) ? roundedUp(longestMs) : longestMs]
}
