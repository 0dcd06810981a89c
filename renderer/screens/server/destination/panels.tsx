import { Button, Stack } from '@mantine/core'
import { LogOut } from 'lucide-react'
import { useMemo } from 'react'
import { Link } from 'wouter'
import { plural, printable } from '../../../../shared/basics/text.ts'
import {
  catchUpStatus,
  catchUpTotals,
  hasUndeliveredRooms,
  undeliveredRoomsOf,
} from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type DestinationRoom } from '../../../../shared/homeserver/destination.ts'
import { isRecentOutcome } from '../../../../shared/homeserver/resets.ts'
import { useCommand } from '../../../api/queries.ts'
import { Callout } from '../../../components/callout.tsx'
import { DataTable, type Column } from '../../../components/data-table.tsx'
import { Fact, Panel } from '../../../components/panel.tsx'
import { EmptyState, Loaded } from '../../../components/placeholders.tsx'
import { destinationPath } from '../../../components/server-link.tsx'
import { StateBadge } from '../../../components/state-badge.tsx'
import { useNow } from '../../../components/time.tsx'
import { BackoffChart } from '../../homeserver/backoff-chart.tsx'
import { CatchUpAdvice, CatchUpBars } from '../../homeserver/catch-up.tsx'
import {
  DestinationState,
  Dimmed,
  Interval,
  NextAttempt,
  ResetBadge,
  Since,
  UndeliveredRooms,
} from '../../homeserver/cells.tsx'
import { ResetButton } from '../../homeserver/reset-button.tsx'
import { isConnected } from '../../homeserver/store.ts'
import type { DestinationRecord } from './use-record.ts'
import classes from './destination.module.css'

/** The homeserver's backoff from the server, and the undelivered rooms. `offersReset` is false where the page's header does. */
export function RecordPanel({ record, offersReset }: { record: DestinationRecord; offersReset: boolean }) {
  const { homeserver, destination, reset } = record
  const now = useNow()
  const hasBackoff = isFailing(destination)
  const hasCaughtUp = isRecentOutcome('recovered', reset, now) && catchUpStatus(destination) === 'caught-up'
  const hint = homeserver.polledAt !== null && (
    <>
      Read <Since at={Math.max(homeserver.polledAt, destination.count?.countedAt ?? 0)} />
    </>
  )
  const resetAnyway = hasBackoff && offersReset && (
    <ResetButton homeserver={homeserver} servers={[destination.server]} variant="default">
      Reset anyway…
    </ResetButton>
  )
  return (
    <Panel title={`As ${printable(homeserver.serverName)} sees it`} hint={hint} actions={resetAnyway}>
      <Stack gap={12}>
        <dl className={classes.facts}>
          <Fact label="State">{hasBackoff ? <DestinationState backoff={destination} plain /> : 'No backoff'}</Fact>
          {hasBackoff && (
            <>
              <Fact label="Failing since">
                <Since at={destination.failingSince} />
              </Fact>
              <Fact label="Last failure">
                <Since at={destination.lastFailureAt} />
              </Fact>
              <Fact label="Interval">
                <Interval ms={destination.retryIntervalMs} />
              </Fact>
              <Fact label="Next attempt">
                <NextAttempt backoff={destination} />
              </Fact>
            </>
          )}
          <Fact label="Undelivered">
            <UndeliveredRooms destination={destination} />
          </Fact>
          {reset && (
            <Fact label="Last reset">
              <Since at={reset.at} /> <ResetBadge {...{ reset, destination }} />
            </Fact>
          )}
        </dl>
        {(hasUndeliveredRooms(destination) || hasCaughtUp) && (
          <CatchUpBars homeserverId={homeserver.id} destinations={[destination]} nameOf={() => 'Catch-up'} />
        )}
        <CatchUpAdvice totals={catchUpTotals([destination])} />
      </Stack>
    </Panel>
  )
}

function columnsFor(isTracked: boolean): Column<DestinationRoom>[] {
  function delivery({ owed }: DestinationRoom) {
    if (!isTracked) return <Dimmed>Unknown</Dimmed>
    return owed ? <StateBadge plain state="deferred" label="Undelivered" /> : <StateBadge plain state="caught-up" />
  }
  return [
    { id: 'name', header: 'Room', sortKey: (row) => row.name, cell: (row) => row.name ?? <Dimmed>No name</Dimmed> },
    { id: 'id', header: 'ID', cell: (row) => <Dimmed>{printable(row.roomId)}</Dimmed> },
    { id: 'delivery', header: 'Delivery', width: 130, sortKey: (row) => Number(!row.owed), cell: delivery },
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
              empty="Your homeserver has had no event for this server in any room."
            />
          )}
        </Loaded>
      ) : (
        <EmptyState icon={LogOut} title="Sign in to see the shared rooms" />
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

/** The other connected homeservers that are backing off from the server, or have undelivered rooms for it. */
export function OtherRecords({ records }: { records: readonly DestinationRecord[] }) {
  return records
    .filter(({ destination }) => isFailing(destination) || hasUndeliveredRooms(destination))
    .map(({ homeserver, destination }) => {
      const problem = isFailing(destination)
        ? 'has a backoff for this server'
        : `has undelivered messages for this server in ${plural(undeliveredRoomsOf(destination), 'room')}`
      const show = (
        <Button component={Link} href={destinationPath(homeserver, destination.server)} size="xs" variant="default">
          Show
        </Button>
      )
      return (
        <Callout key={homeserver.id} state="warning" action={show}>
          Your homeserver {printable(homeserver.serverName)} {problem}.
        </Callout>
      )
    })
}
