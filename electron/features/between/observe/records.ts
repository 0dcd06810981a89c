import type { CheckReport } from '../../../../shared/check/report.ts'
import { isOwed } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import type { ListedDestination } from '../../../../shared/homeserver/types.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import type { Link } from '../../homeserver/link.ts'
import type { Reason, Records } from './observations.ts'
import { destinationAt } from './signed-in.ts'
import { findUnsent } from './unsent.ts'

/** Synapse clears a backoff a moment after it has answered the request that clears it. */
const CLEARING_MS = 300

export interface Reading {
  before: ListedDestination | null
  /** Settles later: the questions need not wait for it. */
  rooms: Promise<Pick<Records, 'rooms' | 'roomsOwed' | 'unsent'>>
}

/** Reads what a homeserver has on the other. It comes before any question, since a signed request clears a backoff. */
export async function readRecords(link: Link, other: string): Promise<Reading> {
  const [before, tracked] = await Promise.all([link.client.destination(other), link.client.destinationRooms(other)])
  const roomsOwed = tracked.filter(({ ordering }) => isOwed(ordering, before?.position ?? null)).length
  const rooms = findUnsent(link, other, tracked)
    .catch(orNull)
    .then((unsent) => ({ rooms: tracked.length, roomsOwed, unsent: unsent ?? ('unreadable' as const) }))
  // It is never awaited if a question fails first.
  rooms.catch(() => undefined)
  return { before, rooms }
}

/** The homeserver's row for the other, once the questions have had their effect. */
export async function readAgain(link: Link, other: string, { before }: Reading): Promise<ListedDestination | null> {
  if (!before || !isFailing(before)) return before
  await link.wire.sleep(CLEARING_MS)
  return link.client.destination(other)
}

/** The row that asking by address has left, if any. One that cannot be read is taken to be there. */
export async function readAddressRow(link: Link, reason: Reason | null, other: CheckReport): Promise<string | null> {
  for (const { address, port } of other.endpoints) {
    const row = address === reason?.byAddress?.address && destinationAt({ host: address, port })
    if (!row) continue
    const isAbsent = await link.client.destination(row).then((found) => found === null, orNull)
    if (!isAbsent) return row
  }
  return null
}
