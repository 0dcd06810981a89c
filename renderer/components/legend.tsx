import { Circle } from 'lucide-react'
import classes from './legend.module.css'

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
