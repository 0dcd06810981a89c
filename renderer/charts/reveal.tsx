import type { CSSProperties, ReactNode } from 'react'
import classes from './charts.module.css'

/**
 * Shows a time series only as far as a share of its x axis. A replay moves this clip instead of drawing the chart
 * again, which would cost more than the rest of the screen together.
 */
export function Reveal({ share, children }: { share: number; children: ReactNode }) {
  return (
    <div className={share < 1 ? classes.reveal : undefined} style={{ '--hidden': 1 - share } as CSSProperties}>
      {children}
    </div>
  )
}
