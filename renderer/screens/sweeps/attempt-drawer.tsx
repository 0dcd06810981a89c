import { Drawer } from '@mantine/core'
import { memo } from 'react'
import { formatDuration } from '../../../shared/basics/time.ts'
import { RETRY_SOURCES } from '../../../shared/history/schedule.ts'
import type { Sweep, SweepDestination } from '../../../shared/sweep/sweep.ts'
import { useCommand } from '../../api/queries.ts'
import { AttemptDetail } from '../../components/attempt-detail.tsx'
import { Callout } from '../../components/callout.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { formatExact } from '../../components/date-formats.ts'

interface Props {
  sweep: Sweep
  /** The drawer is closed without one. */
  destination: SweepDestination | undefined
  onClose: () => void
}

/** One server's waterfall. */
export const AttemptDrawer = memo(function AttemptDrawer({ sweep, destination, onClose }: Props) {
  const title = destination && <ServerLink server={destination.server} realm={sweep.realm} />
  return (
    <Drawer opened={destination !== undefined} onClose={onClose} size={480} title={title}>
      {destination && <Attempt sweep={sweep} destination={destination} />}
    </Drawer>
  )
})

function Attempt({ sweep, destination }: { sweep: Sweep; destination: SweepDestination }) {
  const query = useCommand(
    'sweeps.attempt',
    { id: sweep.id, order: destination.order },
    { version: destination.finishedAt },
  )
  return (
    <Loaded query={query}>
      {(attempt) =>
        attempt ? <AttemptDetail attempt={attempt} /> : <NoAttempt sweep={sweep} destination={destination} />
      }
    </Loaded>
  )
}

function NoAttempt({
  sweep,
  destination: { outcome, attemptedAt, retry },
}: {
  sweep: Sweep
  destination: SweepDestination
}) {
  if (outcome === 'deferred' && retry) {
    return (
      <Callout state="deferred" title="Deferred">
        This server was not due for a retry until {formatExact(retry.nextAttemptAt)}. The wait of{' '}
        {formatDuration(retry.intervalMs)} came from {RETRY_SOURCES[retry.source]}.
      </Callout>
    )
  }
  if (sweep.status !== 'running')
    return <Callout state="not-tried">The sweep ended before it tried this server.</Callout>
  if (attemptedAt === null) return <Callout state="queued">This server is waiting in the queue.</Callout>
  return <Callout state="running">Fedlens is trying this server now.</Callout>
}
