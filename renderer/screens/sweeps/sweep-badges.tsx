import { Badge } from '@mantine/core'
import type { Sweep } from '../../../shared/sweeps/sweep.ts'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'

/** Where a sweep came from, unless it is the user's own. */
export function OriginBadges({ sweep }: { sweep: Sweep }) {
  return (
    <>
      {sweep.realm === 'demo' && <DemoLabel />}
      {sweep.imported && (
        <Badge color="gray" flex="none">
          Recording
        </Badge>
      )}
    </>
  )
}

export function SweepBadges({ sweep }: { sweep: Sweep }) {
  return (
    <>
      <OriginBadges sweep={sweep} />
      <span data-testid="sweep-status" style={{ display: 'flex' }}>
        <StateBadge state={sweep.status} />
      </span>
    </>
  )
}
