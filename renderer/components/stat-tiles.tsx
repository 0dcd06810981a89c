import type { ReactNode } from 'react'
import { formatCount } from '../../shared/basics/text.ts'
import { StateIcon } from './state-badge.tsx'
import type { DisplayState } from './states.ts'
import classes from './stat-tiles.module.css'

export function StatTiles({ children }: { children: ReactNode }) {
  return <div className={classes.tiles}>{children}</div>
}

interface Props {
  label: string
  value: ReactNode
  state?: DisplayState
  hint?: ReactNode
  /** With this the tile is a toggle, such as a table's filter. */
  onClick?: () => void
  pressed?: boolean
  testId?: string
}

export function StatTile({ label, value, state, hint, onClick, pressed = false, testId }: Props) {
  const content = (
    <>
      <span className={classes.label}>
        {state && <StateIcon state={state} />}
        {label}
      </span>
      <span className={classes.value} data-testid={testId}>
        {typeof value === 'number' ? formatCount(value) : value}
      </span>
      {hint && <span className={classes.hint}>{hint}</span>}
    </>
  )
  if (!onClick) return <div className={classes.tile}>{content}</div>
  return (
    <button type="button" className={classes.tile} aria-pressed={pressed} onClick={onClick}>
      {content}
    </button>
  )
}
