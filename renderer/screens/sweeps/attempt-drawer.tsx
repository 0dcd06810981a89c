import { Drawer, Stack } from '@mantine/core'
import { memo } from 'react'
import { sentences } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { RETRY_SOURCES, type Retry } from '../../../shared/history/schedule.ts'
import { latestRetry } from '../../../shared/sweep/retries.ts'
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
      {(attempt) => (
        <Stack gap="md">
          {attempt ? (
            <AttemptDetail attempt={{ ...attempt, retry: null }} />
          ) : (
            <NoAttempt sweep={sweep} destination={destination} />
          )}
          <RetrySchedule sweep={sweep} destination={destination} />
        </Stack>
      )}
    </Loaded>
  )
}

const waitOf = ({ intervalMs, source }: Retry) => `${formatDuration(intervalMs)}, from ${RETRY_SOURCES[source]}`

function RetrySchedule({ sweep, destination }: { sweep: Sweep; destination: SweepDestination }) {
  const { retry, currentRetry } = destination
  const latest = latestRetry(destination)
  if (sweep.imported) {
    return (
      retry && (
        <Callout state="info" title="Recorded retry interval">
          {waitOf(retry)}. A recording&apos;s schedules do not apply on this computer.
        </Callout>
      )
    )
  }
  if (!retry && !latest) return null
  return (
    <Callout
      state="info"
      title={latest ? `Next attempt not before ${formatExact(latest.nextAttemptAt)}` : 'No retry schedule now'}
    >
      {sentences(
        latest !== null && `The retry interval is ${waitOf(latest)}.`,
        currentRetry !== undefined && retry !== null && `At the time of this sweep, the interval was ${waitOf(retry)}.`,
        currentRetry !== undefined && retry === null && 'This sweep did not set it.',
      )}
    </Callout>
  )
}

function NoAttempt({
  sweep,
  destination: { outcome, attemptedAt, lastCause },
}: {
  sweep: Sweep
  destination: SweepDestination
}) {
  if (outcome === 'deferred') {
    return (
      <Callout
        state="deferred"
        title={lastCause === null ? 'Deferred' : `Deferred. Last cause: ${titleOfCode(lastCause)}`}
      >
        This server was not due for a retry after an earlier attempt, so the sweep did not try it.
      </Callout>
    )
  }
  if (sweep.status !== 'running')
    return <Callout state="not-tried">The sweep ended before it tried this server.</Callout>
  if (attemptedAt === null) return <Callout state="queued">This server is waiting in the queue.</Callout>
  return <Callout state="running">Fedlens is trying this server now.</Callout>
}
