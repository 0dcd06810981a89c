import { serverIn } from '../../../../shared/basics/server-name.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import { isAfterPosition } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type ListedDestination } from '../../../../shared/homeserver/destination.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import {
  federatedRooms,
  joinsIn,
  messagesAfter,
  tokenAfterEvent,
  tokenAfterOrdering,
} from '../../../core/homeserver-api/room-queries.ts'
import { mapLimited } from '../../homeserver/destination-sync.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import type { AdminRecords, FailureReason, UnsentMessage } from '../observations.ts'
import { destinationAt } from './failure-reason.ts'

/** Synapse clears a backoff a moment after it has answered the request that clears it. */
const CLEARING_MS = 300

/** A sender that has stopped has stopped for every room, so a few tell. */
const MAX_TRACKED = 4
/** Of the rooms that it never sent to the other, which may be shared or not. More where it has never sent any. */
const MAX_UNTRACKED = { some: 8, none: 200 }
export const MAX_MEMBERS = 2000
export const MAX_SENDERS = 50

export interface RecordsBeforeTest {
  before: ListedDestination | null
  /** Settles later: the questions need not wait for it. */
  rooms: Promise<Pick<AdminRecords, 'rooms' | 'roomsOwed' | 'unsent'>>
}

/** Reads what a homeserver has on the other. It comes before any question, since a signed request clears a backoff. */
export async function readRecords(admin: AdminSession, other: string): Promise<RecordsBeforeTest> {
  const [before, tracked] = await Promise.all([admin.client.destination(other), admin.client.destinationRooms(other)])
  const roomsOwed = tracked.filter(({ ordering }) => isAfterPosition(ordering, before?.position ?? null)).length
  const rooms = findUnsent(admin, other, tracked)
    .catch(orNull)
    .then((unsent) => ({ rooms: tracked.length, roomsOwed, unsent: unsent ?? ('unreadable' as const) }))
  // It is never awaited if a question fails first.
  rooms.catch(() => undefined)
  return { before, rooms }
}

/** The homeserver's row for the other, once the questions have had their effect. */
export async function readAgain(
  admin: AdminSession,
  other: string,
  { before }: RecordsBeforeTest,
): Promise<ListedDestination | null> {
  if (!before || !isFailing(before)) return before
  await admin.wire.sleep(CLEARING_MS)
  return admin.client.destination(other)
}

/** The row that asking by address has left, if any. One that cannot be read is taken to be there. */
export async function readAddressRow(
  admin: AdminSession,
  reason: FailureReason | null,
  other: CheckResult,
): Promise<string | null> {
  for (const { address, port } of other.endpoints) {
    const row = address === reason?.byAddress?.address && destinationAt({ host: address, port })
    if (!row) continue
    const isAbsent = await admin.client.destination(row).then((found) => found === null, orNull)
    if (!isAbsent) return row
  }
  return null
}

/** `ordering` is that of the newest event that the sender took up for the other. */
interface TrackedRoom {
  roomId: string
  ordering: number | null
}

/**
 * The oldest message found that the homeserver should have sent the other, and never took up. Its sender notes each
 * event for each destination before it tries to deliver, backoff or not, so `tracked` is what it has seen.
 */
async function findUnsent(
  admin: AdminSession,
  other: string,
  tracked: readonly TrackedRoom[],
): Promise<UnsentMessage | 'none'> {
  const orderings = new Map(tracked.map(({ roomId, ordering }) => [roomId, ordering]))
  const rooms = (await federatedRooms(admin.client))
    .filter(({ members }) => members <= MAX_MEMBERS)
    .map(({ roomId }) => ({ roomId, ordering: orderings.get(roomId) ?? null }))
  const latest = rooms
    .filter(({ ordering }) => ordering !== null)
    .sort((a, b) => (b.ordering ?? 0) - (a.ordering ?? 0))
    .slice(0, MAX_TRACKED)
  const untracked = rooms
    .filter(({ ordering }) => ordering === null)
    .slice(0, MAX_UNTRACKED[tracked.length > 0 ? 'some' : 'none'])
  const found = await mapLimited([...latest, ...untracked], (room) => unsentIn(admin, other, room))
  return found.filter((unsent) => unsent !== null).sort((a, b) => b.ageMs - a.ageMs)[0] ?? 'none'
}

const isOn = (server: string) => (userId: string) => serverIn(userId).toLowerCase() === server.toLowerCase()

export async function unsentIn(
  { client, serverName }: AdminSession,
  other: string,
  room: TrackedRoom,
): Promise<UnsentMessage | null> {
  const { roomId, ordering } = room
  const members = (await client.members(roomId)) ?? []
  const senders = members.filter(isOn(serverName)).slice(0, MAX_SENDERS)
  if (senders.length === 0 || !members.some(isOn(other))) return null
  const later = ordering === null ? null : await messagesAfter(client, roomId, tokenAfterOrdering(ordering), senders)
  if (later?.length === 0) return null

  // Only what was said while both were in the room is owed.
  const joins = await joinsIn(client, roomId)
  const [ours, theirs] = [serverName, other].map((server) => joins.find(({ userId }) => isOn(server)(userId)))
  if (!ours || !theirs) return null
  const met = ours.at > theirs.at ? ours : theirs
  const from = later ? null : await tokenAfterEvent(client, roomId, met.eventId)
  const messages = later ?? (from === null ? [] : await messagesAfter(client, roomId, from, senders))
  const first = messages.find(({ at }) => at > met.at)
  return first ? { roomId, ageMs: first.ageMs } : null
}
