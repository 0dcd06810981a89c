import { Link } from 'wouter'
import { formatCount } from '../../../../shared/basics/text.ts'
import type { Sweep } from '../../../../shared/sweep/sweep.ts'
import type { Column } from '../../../components/data-table.tsx'
import { StateBadge } from '../../../components/state-badge.tsx'
import { stateFill, STATES } from '../../../components/states.ts'
import { DateTime } from '../../../components/time.tsx'
import { sweepPath } from '../paths.ts'
import { KindBadges } from '../sweep-badges.tsx'
import classes from '../sweeps.module.css'

const OUTCOMES = ['reachable', 'throttled', 'unreachable', 'deferred'] as const

function Name({ sweep }: { sweep: Sweep }) {
  return (
    <div className={classes.inline}>
      <Link href={sweepPath(sweep)} title={sweep.name}>
        {sweep.name}
      </Link>
      <KindBadges sweep={sweep} />
    </div>
  )
}

function Outcomes({ sweep: { counts, total } }: { sweep: Sweep }) {
  const title = OUTCOMES.map((outcome) => `${STATES[outcome].label}: ${formatCount(counts[outcome])}`).join('\n')
  return (
    <div className={classes.inline} title={title}>
      <span className={classes.outcomes}>
        {OUTCOMES.map((outcome) => (
          <span
            key={outcome}
            style={{ width: `${(100 * counts[outcome]) / total}%`, background: stateFill(outcome) }}
          />
        ))}
      </span>
      <span className={classes.share}>
        {formatCount(counts.reachable)} of {formatCount(total)}
      </span>
    </div>
  )
}

export const COLUMNS: Column<Sweep>[] = [
  {
    id: 'name',
    header: 'Name',
    width: '1.2fr',
    sortKey: ({ name }) => name.toLowerCase(),
    cell: (sweep) => <Name sweep={sweep} />,
  },
  {
    id: 'reachable',
    header: 'Reachable',
    width: '1fr',
    sortKey: ({ counts }) => counts.reachable,
    cell: (sweep) => <Outcomes sweep={sweep} />,
  },
  {
    id: 'status',
    header: 'Status',
    width: 112,
    sortKey: ({ status }) => status,
    cell: ({ status }) => <StateBadge state={status} plain />,
  },
  {
    id: 'started',
    header: 'Started',
    width: 170,
    align: 'right',
    sortKey: ({ startedAt }) => startedAt,
    cell: ({ startedAt }) => <DateTime at={startedAt} />,
  },
]
