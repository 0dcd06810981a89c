import type { ReactNode } from 'react'
import classes from './charts.module.css'

export interface LegendEntry {
  label: string
  color: string
}

export function Swatch({ color }: { color: string }) {
  return <span className={classes.swatch} style={{ background: color }} />
}

export function Legend({ entries }: { entries: readonly LegendEntry[] }) {
  return (
    <div className={classes.legend}>
      {entries.map(({ label, color }) => (
        <span key={label}>
          <Swatch color={color} />
          {label}
        </span>
      ))}
    </div>
  )
}

/** The card that follows the pointer. */
export function HoverCard({ title, rows }: { title: ReactNode; rows: readonly (LegendEntry & { value: string })[] }) {
  return (
    <div className={classes.hover}>
      <b>{title}</b>
      {rows.map(({ label, color, value }) => (
        <div key={label}>
          <Swatch color={color} />
          {label}
          <span className={classes.hoverValue}>{value}</span>
        </div>
      ))}
    </div>
  )
}

/** Holds a chart's place while there is nothing to draw. */
export function NoData({ height, children }: { height: number; children: ReactNode }) {
  return (
    <div className={classes.noData} style={{ height }}>
      {children}
    </div>
  )
}
