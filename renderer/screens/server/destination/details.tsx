import { LogOut } from 'lucide-react'
import { useMemo } from 'react'
import { plural, printable } from '../../../../shared/basics/text.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import type { DestinationRoom } from '../../../../shared/homeserver/types.ts'
import { DataTable, type Column } from '../../../components/data-table.tsx'
import { Panel } from '../../../components/panel.tsx'
import { EmptyState, Loaded } from '../../../components/placeholders.tsx'
import { StateBadge } from '../../../components/state-badge.tsx'
import { useCommand } from '../../../hooks/use-command.ts'
import { BackoffChart } from '../../homeserver/backoff-chart.tsx'
import { Quiet } from '../../homeserver/cells.tsx'
import { isConnected } from '../../homeserver/store.ts'
import type { DestinationRecord } from './use-record.ts'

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

function Rooms({ homeserver, destination }: DestinationRecord) {
  const { server, position, count } = destination
  const enabled = isConnected(homeserver)
  // Reading them counts them, which changes the homeserver's state: so no event asks again, and only progress does.
  const version = [position, count?.roomsOwed]
  const query = useCommand('homeservers.inspect', { id: homeserver.id, server }, { enabled, version })
  const isTracked = position !== null
  const columns = useMemo(() => columnsFor(isTracked), [isTracked])
  return (
    <Panel
      title="Rooms"
      hint={query.data && `${plural(query.data.rooms.length, 'room')} shared with ${printable(homeserver.serverName)}`}
      flush
    >
      {enabled ? (
        <Loaded query={query}>
          {({ rooms }) => (
            <DataTable
              label="Rooms"
              rows={rooms}
              columns={columns}
              rowKey={(row) => row.roomId}
              maxHeight={226}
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

/** The course of the homeserver's backoff from the server, and the rooms that they share. */
export function RecordDetails({ record }: { record: DestinationRecord }) {
  const { homeserver, destination } = record
  const history = useCommand('homeservers.history', { id: homeserver.id, server: destination.server })
  return (
    <>
      <Rooms {...record} />
      <Loaded query={history}>
        {({ backoff }) =>
          backoff.some(isFailing) && (
            <BackoffChart homeserverId={homeserver.id} changes={backoff} destination={destination} />
          )
        }
      </Loaded>
    </>
  )
}
