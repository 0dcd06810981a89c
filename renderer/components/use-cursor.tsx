import { VisuallyHidden } from '@mantine/core'
import { useState, type FocusEvent, type KeyboardEvent } from 'react'

const STEPS: Partial<Record<string, number>> = {
  ArrowLeft: -1,
  ArrowUp: -1,
  ArrowRight: 1,
  ArrowDown: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
}

/** Where a key takes a cursor that has `count` places in a line. Null for a key that is not the cursor's. */
export function moveCursor(key: string, index: number, count: number): number | null {
  const step = STEPS[key]
  return step === undefined ? null : Math.max(0, Math.min(count - 1, index + step))
}

export interface CursorOptions {
  /** What the chart shows, for a screen reader. */
  label: string
  /** How many places the cursor has. */
  count: number
  /** Where it appears when the chart gets the focus. */
  start?: number
  /** Where a key leads, for a chart whose places are not in one line. */
  move?: typeof moveCursor
  spoken: (index: number) => string
  onSelect?: (index: number) => void
}

/** One cursor for the pointer and the keys. Spread `chart` on the chart's element, and render `announcement` beside it. */
export function useCursor({ label, count, start = 0, move = moveCursor, spoken, onSelect }: CursorOptions) {
  const [place, setPlace] = useState<number | null>(null)
  // Set by a key and not by the data, or a chart that grows would never stop talking.
  const [words, setWords] = useState('')
  const index = place === null || count === 0 ? null : Math.min(place, count - 1)

  function goTo(next: number | null) {
    setPlace(next)
    setWords(next === null || count === 0 ? '' : spoken(next))
  }

  function onKeyDown(event: KeyboardEvent) {
    // A click gives the focus to one of Recharts' layers.
    const isOwn = event.target === event.currentTarget || event.target instanceof SVGGElement
    if (!isOwn || event.altKey || event.ctrlKey || event.metaKey) return
    const next = move(event.key, index ?? start, count)
    if (next !== null) goTo(next)
    else if (index !== null && event.key === 'Escape') goTo(null)
    else if (index !== null && onSelect && ['Enter', ' '].includes(event.key)) onSelect(index)
    else return
    event.preventDefault()
    event.stopPropagation()
  }

  const chart = {
    role: 'group',
    'aria-roledescription': 'chart',
    'aria-label': label,
    tabIndex: 0,
    onKeyDown,
    onFocus({ target, currentTarget }: FocusEvent) {
      if (target === currentTarget && target.matches(':focus-visible')) goTo(start)
    },
    onBlur: () => goTo(null),
    onMouseLeave: () => setPlace(null),
  }
  const announcement = (
    <VisuallyHidden aria-live="polite" aria-atomic data-png="omit">
      {words}
    </VisuallyHidden>
  )
  return { index, pointAt: setPlace, chart, announcement }
}
