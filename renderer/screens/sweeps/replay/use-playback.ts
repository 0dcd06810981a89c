import { useEffect, useState } from 'react'
import { useWindowEvent } from '@mantine/hooks'
import { stepFrom } from '../../../../shared/sweep/frame.ts'
import type { Timeline } from '../../../../shared/sweep/timeline.ts'
import { useRemembered } from '../../../components/use-remembered.ts'

export const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 25, 100]

export interface Playback {
  atMs: number
  durationMs: number
  playing: boolean
  speed: number
  /** A sweep is running, and the end is the present. */
  live: boolean
  toggle: () => void
  seek: (atMs: number) => void
  /** Pauses at the next or the last change of any server's state. */
  step: (direction: 1 | -1) => void
  setSpeed: (speed: number) => void
}

/** Twenty pictures a second look smooth, and leave the window time to answer the user. */
const TICK_MS = 50

/** One clock for any number of timelines. It rests at the end, which while a sweep runs is that sweep's present. */
export function usePlayback(timelines: readonly Timeline[]): Playback {
  const running = timelines.filter((timeline) => timeline.live)
  const live = running.length > 0
  const durationMs = Math.max(...(live ? running : timelines).map((timeline) => timeline.durationMs))
  const [positionMs, setPositionMs] = useRemembered('replay position', Infinity)
  const [playing, setPlaying] = useState(false)
  const [speed, setSpeed] = useRemembered('replay speed', 1)
  const atMs = Math.min(positionMs, durationMs)

  if (playing && positionMs >= durationMs) {
    setPlaying(false)
    setPositionMs(Infinity)
  }

  useEffect(() => {
    if (!playing) return
    let last = performance.now()
    let request = requestAnimationFrame(function tick(now) {
      request = requestAnimationFrame(tick)
      const passedMs = now - last
      if (passedMs < TICK_MS) return
      last = now
      setPositionMs((ms) => ms + passedMs * speed)
    })
    return () => cancelAnimationFrame(request)
  }, [playing, speed, setPositionMs])

  const seek = (ms: number) => setPositionMs(ms >= durationMs ? Infinity : Math.max(0, ms))

  function toggle(): void {
    if (!playing && atMs >= durationMs) setPositionMs(0)
    setPlaying(!playing)
  }

  function step(direction: 1 | -1): void {
    const candidates = timelines.map((timeline) => stepFrom(timeline, atMs, direction))
    const onward = candidates.filter((ms) => (ms - atMs) * direction > 0)
    setPlaying(false)
    if (onward.length > 0) seek(direction === 1 ? Math.min(...onward) : Math.max(...onward))
  }

  return { atMs, durationMs, playing, speed, live, toggle, seek, step, setSpeed }
}

/** Where keys already mean something else. */
const TAKES_KEYS = 'input:not([type="range"]), select, textarea, [role="dialog"], [role="menu"]'
const TAKES_SPACE = 'button, summary'
const TAKES_ARROWS = '[role="tab"], [role="table"]'

function actionFor({ key, shiftKey }: KeyboardEvent, target: Element, playback: Playback): (() => void) | undefined {
  const { atMs, durationMs, speed, toggle, seek, step, setSpeed } = playback
  const jumpMs = durationMs * (shiftKey ? 0.1 : 0.01)
  const shiftSpeed = (by: number) => () => setSpeed(SPEEDS[SPEEDS.indexOf(speed) + by] ?? speed)
  const actions: Record<string, () => void> = {
    k: toggle,
    ',': () => step(-1),
    '.': () => step(1),
    '-': shiftSpeed(-1),
    '+': shiftSpeed(1),
    '=': shiftSpeed(1),
    ...(!target.closest(TAKES_SPACE) && { ' ': toggle }),
    ...(!target.closest(TAKES_ARROWS) && {
      ArrowLeft: () => seek(atMs - jumpMs),
      ArrowRight: () => seek(atMs + jumpMs),
      Home: () => seek(0),
      End: () => seek(durationMs),
    }),
  }
  return actions[key]
}

export function useReplayKeys(playback: Playback): void {
  useWindowEvent('keydown', (event) => {
    const { target, ctrlKey, metaKey, altKey } = event
    if (ctrlKey || metaKey || altKey || !(target instanceof Element) || target.closest(TAKES_KEYS)) return
    const action = actionFor(event, target, playback)
    if (!action) return
    event.preventDefault()
    action()
  })
}
