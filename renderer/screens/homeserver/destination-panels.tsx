import { Stack } from '@mantine/core'
import { LogOut } from 'lucide-react'
import { useMemo } from 'react'
import { causeLabel } from '../../../shared/check/causes.ts'
import type { BackoffChange, Destination, DestinationRoom } from '../../../shared/homeservers/types.ts'
import { plural, printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { FailureTimeline } from '../../charts/failure-timeline.tsx'
import { RetryCurve } from '../../charts/retry-curve.tsx'
import { Callout } from '../../components/callout.tsx'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill, STATES } from '../../components/states.ts'
import { useNow } from '../../hooks/use-now.ts'
import { useQuery } from '../../hooks/use-query.ts'
import { Quiet, Since } from './cells.tsx'
import { intervalCurve, outages } from './series.ts'
import { isConnected, type ListedHomeserver } from './store.ts'

/** Synapse does not say why a destination fails or stalls. Fedlens's own latest attempt since then does. */
export function LatestCause({ homeserver, destination }: { homeserver: ListedHomeserver; destination: Destination }) {
  const { data } = useQuery('history.get', { server: destination.server, realm: homeserver.realm })
  const attempt = data?.attempts.at(-1)
  const troubleSince = destination.failingSince ?? destination.count?.unmovedSince ?? 0
  if (!attempt || attempt.finishedAt < troubleSince) return null
  const title =
    attempt.outcome !== 'reachable' && attempt.cause ? causeLabel(attempt.cause) : STATES[attempt.outcome].label
  return (
    <Callout state={attempt.outcome} title={title}>
      {printable(attempt.detail)} Tried from this computer <Since at={attempt.finishedAt} />.
    </Callout>
  )
}

export function BackoffHistory({ changes }: { changes: readonly BackoffChange[] }) {
  const now = useNow()
  const color = stateFill('backing-off')
  const curve = useMemo(
    () => (
      <RetryCurve x="date" height={120} series={[{ label: 'Retry interval', points: intervalCurve(changes), color }]} />
    ),
    [changes, color],
  )
  const spans = outages(changes, now).map((span) => ({ ...span, color, title: formatDuration(span.to - span.from) }))
  return (
    <Panel title="Retry interval" hint="As read while connected" png>
      <Stack gap="sm">
        {curve}
        {spans.length > 0 && (
          <FailureTimeline
            lanes={[{ label: 'Failing', spans }]}
            domain={[Math.min(...spans.map(({ from }) => from)), now]}
          />
        )}
      </Stack>
    </Panel>
  )
}

function columnsFor(isTracked: boolean): Column<DestinationRoom>[] {
  function delivery({ owed }: DestinationRoom) {
    if (!isTracked) return <Quiet>Unknown</Quiet>
    return owed ? <StateBadge plain state="deferred" label="Owed" /> : <StateBadge plain state="caught-up" />
  }
  return [
    { id: 'name', header: 'Room', sortKey: (row) => row.name, cell: (row) => row.name ?? <Quiet>No name</Quiet> },
    { id: 'id', header: 'ID', cell: (row) => <Quiet>{printable(row.roomId)}</Quiet> },
    { id: 'owed', header: 'Delivery', width: 130, sortKey: (row) => Number(!row.owed), cell: delivery },
  ]
}

export function DestinationRooms({
  homeserver,
  destination,
}: {
  homeserver: ListedHomeserver
  destination: Destination
}) {
  const { server, position, count } = destination
  const enabled = isConnected(homeserver)
  const query = useQuery(
    'homeservers.inspect',
    { id: homeserver.id, server },
    { enabled, refreshKey: `${position} ${count?.roomsOwed}` },
  )
  const isTracked = position !== null
  const columns = useMemo(() => columnsFor(isTracked), [isTracked])
  return (
    <Panel title="Rooms" hint={query.data && plural(query.data.rooms.length, 'shared room')} flush>
      {enabled ? (
        <Loaded query={query}>
          {({ rooms }) => (
            <DataTable
              label="Rooms"
              rows={rooms}
              columns={columns}
              rowKey={(row) => row.roomId}
              empty="No event has been addressed to it in any room."
            />
          )}
        </Loaded>
      ) : (
        <EmptyState icon={LogOut} title="Sign in to see its rooms" />
      )}
    </Panel>
  )
}
