import { Loader } from '@mantine/core'
import { Server } from 'lucide-react'
import { printable } from '../../../../shared/basics/text.ts'
import type { Direction, PairReport } from '../../../../shared/between/report.ts'
import { DIRECTION_LOOKS } from '../../../../shared/between/wording.ts'
import { blamedServer } from '../../../../shared/findings/finding.ts'
import { StateBadge, StateIcon } from '../../../components/state-badge.tsx'
import classes from './between.module.css'
import type { Servers } from './store.ts'

function End({ name, report }: { name: string; report: PairReport | null }) {
  const mustAct = report?.findings.some((one) => blamedServer(one) === name && one.severity === 'error') ?? false
  return (
    <div className={classes.end} data-at-fault={mustAct ? '' : undefined}>
      <Server size={20} aria-hidden />
      <b>{printable(name)}</b>
      {mustAct && <StateBadge plain state="failed" label="Its admin must act" />}
    </div>
  )
}

interface ArrowProps {
  from: string
  to: string
  points: 'right' | 'left'
  /** Missing while the test runs. */
  direction: Direction | undefined
}

function Arrow({ from, to, points, direction }: ArrowProps) {
  const looks = direction && DIRECTION_LOOKS[direction.status]
  return (
    <li aria-label={`From ${from} to ${to}`} data-state={looks?.state} data-points={points}>
      <div className={classes.line} data-mark={direction?.breaksAt ?? 'middle'}>
        <span className={classes.before} />
        {looks ? <StateIcon state={looks.state} size={20} /> : <Loader size={18} role="img" aria-label="Running" />}
        <span className={classes.after} />
      </div>
      <div className={classes.caption}>
        {looks ? <b>{looks.word}.</b> : 'Asking…'} {direction && printable(direction.detail)}
      </div>
    </li>
  )
}

/** The two servers with an arrow each way. A break is marked at the end where it is. */
export function Directions({ servers: [a, b], report }: { servers: Servers; report: PairReport | null }) {
  return (
    <div className={classes.diagram}>
      <End name={a} report={report} />
      <ul className={classes.arrows}>
        <Arrow from={a} to={b} points="right" direction={report?.directions[0]} />
        <Arrow from={b} to={a} points="left" direction={report?.directions[1]} />
      </ul>
      <End name={b} report={report} />
    </div>
  )
}
