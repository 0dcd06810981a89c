import type { ReactNode } from 'react'
import { Circle } from 'lucide-react'
import type { CursorReading } from './cursor.ts'
import classes from './charts.module.css'

export interface LegendEntry {
  label: string
  color: string
  dashed?: boolean
  hatched?: boolean
  /** As pale as a band. */
  faint?: boolean
  ring?: boolean
}

export function Swatch({ color }: { color: string }) {
  return <span className={classes.swatch} style={{ background: color }} />
}

/** Drawn as SVG, which a saved picture keeps. */
function Key({ color, dashed, hatched, faint, ring }: LegendEntry) {
  if (ring) return <Circle className={classes.key} size={9} color={color} strokeWidth={5} aria-hidden />
  if (!dashed && !hatched) return <Swatch color={faint ? `color-mix(in srgb, ${color} 30%, transparent)` : color} />
  return (
    <svg className={classes.key} width={12} height={9} stroke={color} strokeWidth={1.5} aria-hidden>
      <path d={hatched ? 'M-1 6 5 0M1 9 10 0M6 9 12 3' : 'M0 4.5h5m2 0h5'} />
    </svg>
  )
}

export function Legend({ entries }: { entries: readonly LegendEntry[] }) {
  return (
    <div className={classes.legend}>
      {entries.map((entry) => (
        <span key={entry.label}>
          <Key {...entry} />
          {entry.label}
        </span>
      ))}
    </div>
  )
}

interface CursorCardProps {
  /** One with no title follows another chart's cursor, and is not read out. */
  reading: Partial<CursorReading>
  /** The chart's pixels on each side of the cursor. */
  left: number
  right: number
}

/** It keeps to the side that has more room, and inside the chart. */
export function CursorCard({ reading, left, right }: CursorCardProps) {
  const translate = left > right ? `max(-100% - 12px, ${-left}px)` : `min(12px, ${right}px - 100%)`
  const { title, rows = [], notes = [] } = reading
  return (
    <div className={classes.card} role={title && 'tooltip'} aria-hidden={!title} style={{ translate }}>
      <b>{title}</b>
      {rows.map(({ label, color, value }, index) => (
        <div key={index}>
          <Swatch color={color} />
          {label}
          <span className={classes.hoverValue}>{value}</span>
        </div>
      ))}
      {notes.map((note) => (
        <p key={note}>{note}</p>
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
