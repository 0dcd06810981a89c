import type { CSSProperties, ReactNode } from 'react'
import type { CursorReading } from './cursor.ts'
import classes from './charts.module.css'

export interface LegendEntry {
  label: string
  color: string
  dashed?: boolean
  hatched?: boolean
  /** As pale as a band. */
  faint?: boolean
}

export function Swatch({ color }: { color: string }) {
  return <span className={classes.swatch} style={{ background: color }} />
}

/** Drawn as SVG, which a saved picture keeps. */
function Key({ color, dashed, hatched, faint }: LegendEntry) {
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

/** The card at the cursor, which is at `share` of the chart's width. It keeps to the side that has more room. */
export function CursorCard({ reading, share, top }: { reading: CursorReading; share: number; top: number | string }) {
  return (
    <div
      className={classes.card}
      style={{ top, '--at': `${100 * share}%` } as CSSProperties}
      data-flipped={share > 0.5 || undefined}
      data-png="omit"
    >
      <div className={classes.hover} role="tooltip">
        <b>{reading.title}</b>
        {reading.rows.map(({ label, color, value }, index) => (
          <div key={index}>
            <Swatch color={color} />
            {label}
            <span className={classes.hoverValue}>{value}</span>
          </div>
        ))}
        {reading.notes?.map((note) => (
          <p key={note}>{note}</p>
        ))}
      </div>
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
