import type { ReactNode } from 'react'
import { formatCount } from '../../shared/basics/text.ts'
import { seriesColor } from '../theme/tones.ts'
import classes from './charts.module.css'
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
  if (bars.length === 0) return <NoData height={120}>{empty ?? 'Nothing to draw yet.'}</NoData>
  const full = max ?? Math.max(...bars.map(({ value }) => value))
  return (
    <div
      className={classes.bars}
      role="group"
      aria-label={label}
      data-noted={bars[0]?.note === undefined ? undefined : ''}
    >
      {bars.map(({ label: name, id = name, value, color = seriesColor(0), icon, note }) => {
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
          <button key={id} type="button" aria-pressed={selected === id} onClick={() => onSelect(id)}>
            {content}
          </button>
        ) : (
          <div key={id}>{content}</div>
        )
      })}
    </div>
  )
}
