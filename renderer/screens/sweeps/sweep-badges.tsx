import { Badge } from '@mantine/core'
import { endedPartial, partialSentence } from '../../../shared/sweep/partial.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'

/** Marks a sweep as demo data, deep or imported. */
export function KindBadges({ sweep }: { sweep: Sweep }) {
  return (
    <>
      {sweep.realm === 'demo' && <DemoLabel />}
      {sweep.deep && (
        <Badge color="gray" flex="none">
          Deep
        </Badge>
      )}
      {sweep.imported && (
        <Badge color="gray" flex="none">
          Recording
        </Badge>
      )}
    </>
  )
}

/** A running sweep's status already says so. */
export function PartialBadge({ sweep }: { sweep: Sweep }) {
  if (!endedPartial(sweep)) return null
  return (
    <Badge color="gray" flex="none" title={partialSentence(sweep)}>
      Partial
    </Badge>
  )
}

export function SweepBadges({ sweep }: { sweep: Sweep }) {
  return (
    <>
      <KindBadges sweep={sweep} />
      <span data-testid="sweep-status" style={{ display: 'flex' }}>
        <StateBadge state={sweep.status} />
      </span>
      <PartialBadge sweep={sweep} />
    </>
  )
}
