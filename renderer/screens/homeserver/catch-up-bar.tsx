import type { ReactNode } from 'react'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import {
  catchUpStatus,
  describeCatchUp,
  formatWait,
  progressOf,
  roomsOwedOf,
} from '../../../shared/homeserver/catch-up.ts'
import { isFailing, nextAttemptAt, stateOf } from '../../../shared/homeserver/state.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill, type State } from '../../components/states.ts'
import { RelativeTime } from '../../components/time.tsx'
import { useCommand } from '../../hooks/use-command.ts'
import { useNow } from '../../hooks/use-now.ts'
import classes from './catch-up.module.css'

/** What holds a destination's rooms back, and for how long. */
function outlookOf(destination: Destination, remainingMs: number | null, now: number): [State, ReactNode] {
  if (isFailing(destination)) {
    const at = nextAttemptAt(destination)
    if (stateOf(destination, now) === 'due') return ['due', 'Waiting, due for a retry']
    return [
      'backing-off',
      at === null ? (
        'Waiting, until reset'
      ) : (
        <span>
          Waiting, retry <RelativeTime at={at} />
        </span>
      ),
    ]
  }
  if (catchUpStatus(destination) === 'queued') return ['queued', describeCatchUp(destination, now)]
  if (catchUpStatus(destination) === 'stalled') return ['stalled', 'Stalled']
  if (roomsOwedOf(destination) === 0) return ['caught-up', 'Caught up']
  return ['catching-up', remainingMs === null ? 'Catching up' : `Catching up, ${formatWait(remainingMs)} to go`]
}

interface Props {
  homeserverId: number
  destination: Destination
  name: ReactNode
  /** The rooms that a bar of full width stands for. */
  scale?: number
}

/** One destination's backlog: the bar's length is its rooms, and only those delivered are filled. */
export function CatchUpBar({ homeserverId: id, destination, name, scale = 0 }: Props) {
  const now = useNow()
  const samples = useCommand('homeservers.history', { id, server: destination.server }).data?.owed ?? []
  const owed = roomsOwedOf(destination)
  const { delivered, remainingMs } = progressOf(samples, owed, now)
  const all = delivered + owed
  const [state, outlook] = outlookOf(destination, remainingMs, now)
  const amount =
    delivered > 0 || owed === 0
      ? `${formatCount(delivered)} of ${plural(all, 'room')} delivered`
      : `${plural(owed, 'room')} owed`
  return (
    <li>
      <div className={classes.name}>{name}</div>
      <div
        role="progressbar"
        aria-label={`Rooms delivered to ${destination.server}`}
        aria-valuenow={delivered}
        aria-valuemax={all}
        className={classes.track}
        style={{
          width: `${(100 * all) / Math.max(all, scale, 1)}%`,
          color: stateFill(state === 'queued' ? 'not-tried' : state),
        }}
      >
        <div style={{ width: `${(100 * delivered) / Math.max(all, 1)}%` }} />
      </div>
      <div className={classes.amount}>{all > 0 && amount}</div>
      <StateBadge plain state={state} label={outlook} />
    </li>
  )
}

export function CatchUpBars({ children }: { children: ReactNode }) {
  return <ul className={classes.rows}>{children}</ul>
}
