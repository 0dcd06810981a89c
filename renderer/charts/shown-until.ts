import type { CSSProperties, ReactNode } from 'react'
import classes from './charts.module.css'

/** Shows a time series as far as a share of its x axis. A replay moves this clip and draws nothing again. */
export function Reveal({ share, children }: { share: number; children: ReactNode }) {
  return (
    <div className={share < 1 ? classes.reveal : undefined} style={{ '--hidden': 1 - share } as CSSProperties}>
      {children}
    </div>
  )
}
