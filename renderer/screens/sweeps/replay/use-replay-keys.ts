import { useWindowEvent } from '@mantine/hooks'
import { SPEEDS, type Playback } from './use-playback.ts'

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
