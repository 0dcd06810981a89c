import { useState, type KeyboardEvent, type ReactNode } from 'react'
import { Bar, XAxis, YAxis } from 'recharts'
import { formatCount } from '../../shared/basics/text.ts'
import { type LegendEntry } from '../components/legend.tsx'
import { NoData } from '../components/placeholders.tsx'
import { moveCursor } from '../components/use-cursor.tsx'
import { seriesColor } from '../theme/tones.ts'
import { NO_MARGIN } from './axes.ts'
import { Surface } from './chart.tsx'
import classes from './charts.module.css'

export interface HorizontalBar {
  id: string
  label: ReactNode
  /** One value, or one for each of `stacks`. */
  value: number | readonly number[]
  color?: string
  /** The total unless given. */
  amount?: string
  /** A last column. Give it to every bar or to none. */
  note?: ReactNode
}

interface Props {
  label: string
  bars: readonly HorizontalBar[]
  stacks?: readonly LegendEntry[]
  /** With this each bar is a toggle. */
  onSelect?: (id: string) => void
  selected?: string | null
  empty?: string
}

const ONE_STACK = [{ label: 'Value', color: seriesColor(0) }]

/** Recharts draws the bars. The rows around them are HTML, whose text can wrap and whose links and buttons are real. */
export function HorizontalBars({ label, bars, stacks = ONE_STACK, onSelect, selected, empty }: Props) {
  const [focused, setFocused] = useState(0)
  if (bars.length === 0) return <NoData height={120}>{empty ?? 'Nothing to draw yet.'}</NoData>
  const data = bars.map(({ value, color }) => ({ values: [value].flat(), ...(color && { fill: color }) }))
  const totals = data.map(({ values }) => values.reduce((a, b) => a + b, 0))
  // The chart is one stop for Tab. Within it the focus is the cursor, so a screen reader reads each bar.
  const cursor = Math.min(focused, bars.length - 1)

  function onKeyDown(event: KeyboardEvent) {
    const next = moveCursor(event.key, cursor, bars.length)
    if (next === null || event.altKey || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    event.stopPropagation()
    event.currentTarget.querySelectorAll<HTMLElement>(`.${classes.row}`)[next]?.focus()
  }

  return (
    <div
      onKeyDown={onKeyDown}
      className={classes.rows}
      role="group"
      aria-label={label}
      data-noted={bars[0]?.note ? '' : undefined}
    >
      {bars.map(({ id, label: name, amount, note }, index) => {
        const row = { className: classes.row, tabIndex: index === cursor ? 0 : -1, onFocus: () => setFocused(index) }
        const content = (
          <>
            <span className={classes.name} title={typeof name === 'string' ? name : undefined}>
              {name}
            </span>
            <span className={classes.amount}>{amount ?? formatCount(totals[index] ?? 0)}</span>
            {note && <span className={classes.note}>{note}</span>}
          </>
        )
        return onSelect ? (
          <button key={id} {...row} type="button" aria-pressed={selected === id} onClick={() => onSelect(id)}>
            {content}
          </button>
        ) : (
          <div key={id} {...row}>
            {content}
          </div>
        )
      })}
      <Surface
        layout="vertical"
        data={data}
        margin={NO_MARGIN}
        barSize={10}
        style={{ pointerEvents: 'none' }}
        aria-hidden
      >
        <XAxis type="number" domain={[0, Math.max(1, ...totals)]} niceTicks="none" hide />
        <YAxis type="category" hide />
        {stacks.map(({ label: name, color }, at) => (
          <Bar
            key={name}
            name={name}
            dataKey={`values[${at}]`}
            stackId="all"
            fill={color}
            radius={2}
            minPointSize={(_, index) => (data[index]?.values[at] ? 3 : 0)}
            isAnimationActive={false}
          />
        ))}
      </Surface>
    </div>
  )
}
