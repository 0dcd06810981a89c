import { Anchor } from '@mantine/core'
import { Link } from 'wouter'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { useCommand } from '../../api/queries.ts'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { sweepPath } from '../sweeps/paths.ts'
import { KindBadges } from '../sweeps/sweep-badges.tsx'
import classes from './start.module.css'

const SHOWN = 5

export function RecentSweeps() {
  const query = useCommand('sweeps.list', null)
  if (!query.error && !query.data?.length) return null

  const all = (query.data?.length ?? 0) > SHOWN && (
    <Anchor component={Link} href="/sweeps" size="sm" mr={6}>
      All sweeps
    </Anchor>
  )
  return (
    <Panel title="Recent sweeps" actions={all} flush>
      <Loaded query={query}>
        {(sweeps) => sweeps.slice(0, SHOWN).map((sweep) => <SweepRow key={sweep.id} sweep={sweep} />)}
      </Loaded>
    </Panel>
  )
}

function SweepRow({ sweep }: { sweep: Sweep }) {
  const { name, status, counts, total, startedAt } = sweep
  return (
    <Link href={sweepPath(sweep)} className={classes.sweep}>
      <span className={classes.name}>{printable(name)}</span>
      <KindBadges sweep={sweep} />
      {status !== 'finished' && <StateBadge state={status} />}
      <span className={classes.result}>
        {formatCount(counts.reachable)} of {formatCount(total)} reachable
      </span>
      <span className={classes.when}>
        <RelativeTime at={startedAt} />
      </span>
    </Link>
  )
}
