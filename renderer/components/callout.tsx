import type { ReactNode } from 'react'
import { plural } from '../../shared/basics/text.ts'
import { toneFill } from '../theme/tones.ts'
import { StateIcon } from './state-badge.tsx'
import { STATES, type DisplayState } from './states.ts'
import classes from './callout.module.css'

interface Props {
  state: DisplayState
  title?: ReactNode
  action?: ReactNode
  children?: ReactNode
}

/** A remark that must not be missed, in a state's colour. */
export function Callout({ state, title, action, children }: Props) {
  const { tone } = STATES[state]
  return (
    <div className={classes.callout} style={{ color: toneFill(tone) }} role={state === 'error' ? 'alert' : undefined}>
      <StateIcon state={state} size={16} />
      <div className={classes.text}>
        {title && <div className={classes.title}>{title}</div>}
        {children}
      </div>
      {action && <div className={classes.action}>{action}</div>}
    </div>
  )
}

/** Remarks about an input or a run. Several fold into one line. */
export function Notices({ notices }: { notices: readonly string[] }) {
  if (notices.length === 0) return null
  if (notices.length === 1) return <Callout state="info">{notices[0]}</Callout>
  return (
    <Callout state="info">
      <details>
        <summary>{plural(notices.length, 'notice')}</summary>
        <ul tabIndex={0}>
          {notices.map((notice, index) => (
            <li key={index}>{notice}</li>
          ))}
        </ul>
      </details>
    </Callout>
  )
}
