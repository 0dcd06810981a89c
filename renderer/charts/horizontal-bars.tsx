import { useState, type KeyboardEvent, type ReactNode } from 'react'
import { formatCount } from '../../shared/basics/text.ts'
import { seriesColor } from '../theme/tones.ts'
import classes from './charts.module.css'
import { moveCursor } from './cursor.ts'
import { NoData } from './parts.tsx'

export interface HorizontalBar {
  id?: string
  label: string
  value: number
  color?: string
  icon?: ReactNode
  /** A last column. Give it to every bar or to none. */
  note?: string
}

interface Props {
  label: string
  bars: readonly HorizontalBar[]
  format?: (value: number) => string
  /** The value of a full bar; the largest unless given. */
  max?: number
  /** With this each bar is a toggle. It gets the bar's `id`, or else its label. */
  onSelect?: (id: string) => void
  selected?: string | null
  empty?: string
}

export function HorizontalBars({ label, bars, format = formatCount, max, onSelect, selected, empty }: Props) {
  const [focused, setFocused] = useState(0)
  if (bars.length === 0) return <NoData height={120}>{empty ?? 'Nothing to draw yet.'}</NoData>
  const full = max ?? Math.max(...bars.map(({ value }) => value))
  // The chart is one stop for Tab. Within it the focus is the cursor, so a screen reader reads each bar.
  const cursor = Math.min(focused, bars.length - 1)

  function onKeyDown(event: KeyboardEvent) {
    const next = moveCursor(event.key, cursor, bars.length)
    if (next === null || event.altKey || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    event.stopPropagation()
    event.currentTarget.querySelectorAll<HTMLElement>(':scope > *')[next]?.focus()
  }

  return (
    <div
      onKeyDown={onKeyDown}
      className={classes.bars}
      role="group"
      aria-label={label}
      data-noted={bars[0]?.note === undefined ? undefined : ''}
    >
      {bars.map(({ label: name, id = name, value, color = seriesColor(0), icon, note }, index) => {
        const stop = { tabIndex: index === cursor ? 0 : -1, onFocus: () => setFocused(index) }
        const content = (
          <>
            <span className={classes.name} title={name}>
              {icon} {name}
            </span>
            <span className={classes.bar} style={{ width: `${full && (100 * value) / full}%`, background: color }} />
            <span className={classes.amount}>{format(value)}</span>
            {note !== undefined && <span className={classes.note}>{note}</span>}
          </>
        )
        return onSelect ? (
          <button key={id} {...stop} type="button" aria-pressed={selected === id} onClick={() => onSelect(id)}>
            {content}
          </button>
        ) : (
          <div key={id} {...stop}>
            {content}
          </div>
        )
      })}
    </div>
  )
}
