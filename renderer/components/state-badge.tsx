import { FlaskConical } from 'lucide-react'
import { memo, type ReactNode } from 'react'
import { toneText } from '../theme/tones.ts'
import { STATES, type DisplayState } from './states.ts'
import classes from './state-badge.module.css'

interface IconProps {
  state: DisplayState
  size?: number
  labelled?: boolean
}

/** A state's icon alone. Put its name beside it, or pass `labelled`. */
export const StateIcon = memo(function StateIcon({ state, size = 14, labelled }: IconProps) {
  const { icon: Icon, tone, label } = STATES[state]
  const naming = labelled ? { role: 'img', 'aria-label': label } : { 'aria-hidden': true }
  return <Icon size={size} className={classes.icon} style={{ color: toneText(tone) }} {...naming} />
})

interface Props {
  state: DisplayState
  /** Other words for the same state. */
  label?: ReactNode
  /** Without the pill, for the rows of a table. */
  plain?: boolean
}

export function StateBadge({ state, label = STATES[state].label, plain }: Props) {
  return (
    <span
      data-state={state}
      className={plain ? classes.plain : classes.pill}
      style={{ color: toneText(STATES[state].tone) }}
    >
      <StateIcon state={state} size={plain ? 14 : 13} />
      {label}
    </span>
  )
}

/** Marks data that came from the built-in lab. */
export function DemoLabel() {
  return (
    <span
      className={classes.pill}
      style={{ color: toneText('waiting') }}
      title="From the built-in lab on this computer"
    >
      <FlaskConical size={12} className={classes.icon} aria-hidden />
      Demo
    </span>
  )
}
