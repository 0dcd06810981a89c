import type { ReactNode } from 'react'
import { xAxis, type XUnit } from './axes.ts'
import classes from './charts.module.css'

export interface Span {
  from: number
  /** Without this the span is an instant. */
  to?: number
  color: string
  /** Shown on hover. */
  title?: string
}

export interface Lane {
  label: ReactNode
  spans: readonly Span[]
  /** A figure at the lane's end. */
  amount?: string
}

interface Props {
  label: string
  lanes: readonly Lane[]
  x: Exclude<XUnit, 'count'>
  domain: readonly [number, number]
}

/** Rows of spans on one time axis: what the waterfall and the failure timeline are drawn with. */
export function Lanes({ label, lanes, x, domain: [from, to] }: Props) {
  const share = (at: number) => Math.min(100, Math.max(0, (100 * (at - from)) / (to - from || 1)))
  const { ticks = [], format } = xAxis(x, from, to)
  return (
    <div className={classes.lanes} role="group" aria-label={label}>
      {lanes.map((lane, row) => (
        <div key={row}>
          <span className={classes.name}>{lane.label}</span>
          <span className={classes.track}>
            {ticks.map((tick) => (
              <span key={tick} className={classes.rule} style={{ left: `${share(tick)}%` }} />
            ))}
            {lane.spans.map(({ from: start, to: end = start, color, title }, index) => (
              <span
                key={index}
                className={classes.span}
                title={title}
                style={{ left: `${share(start)}%`, width: `${share(end) - share(start)}%`, background: color }}
              />
            ))}
          </span>
          <span className={classes.amount}>{lane.amount}</span>
        </div>
      ))}
      <div aria-hidden>
        <span />
        <span className={classes.track}>
          {ticks.map((tick) => (
            <span key={tick} className={classes.tick} style={{ left: `${share(tick)}%` }}>
              {format(tick)}
            </span>
          ))}
        </span>
      </div>
    </div>
  )
}
