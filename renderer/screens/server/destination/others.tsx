import { Button } from '@mantine/core'
import { Link } from 'wouter'
import { plural, printable } from '../../../../shared/basics/text.ts'
import { isOwedRooms, roomsOwedOf } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import { Callout } from '../../../components/callout.tsx'
import { destinationPath } from '../../../components/server-link.tsx'
import type { DestinationRecord } from './use-record.ts'

/** The other connected homeservers that are in trouble with the server. */
export function OtherRecords({ records }: { records: readonly DestinationRecord[] }) {
  return records
    .filter(({ destination }) => isFailing(destination) || isOwedRooms(destination))
    .map(({ homeserver, destination }) => {
      const trouble = isFailing(destination)
        ? 'has a backoff for it'
        : `owes it ${plural(roomsOwedOf(destination), 'room')}`
      const show = (
        <Button component={Link} href={destinationPath(homeserver, destination.server)} size="xs" variant="default">
          Show
        </Button>
      )
      return (
        <Callout key={homeserver.id} state="warning" action={show}>
          Your homeserver {printable(homeserver.serverName)} {trouble}.
        </Callout>
      )
    })
}
