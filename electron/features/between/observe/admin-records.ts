import { serverIn } from '../../../../shared/basics/server-name.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import { isAfterPosition } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type ListedDestination } from '../../../../shared/homeserver/destination.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import {
  adminReader,
  federatedRooms,
  joinsIn,
  messagesAfter,
  tokenAfterEvent,
  tokenAfterOrdering,
} from '../../../core/homeserver-api/room-queries.ts'
import { profileOf } from '../../../core/probe/software.ts'
import { mapLimited } from '../../homeserver/destination-sync.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import type { AdminRecords, FailureReason, UnsentMessage } from '../observations.ts'
import { destinationAt } from './failure-reason.ts'

/** Synapse clears a backoff a moment after it has answered the request that clears it. */
const CLEARING_MS = 300

/** A stopped federation sender affects every room, so a few rooms are enough. */
const MAX_TRACKED = 4
/** How many rooms to read that were never sent to the other server: more if none at all was ever sent. */
const MAX_UNTRACKED = { some: 8, none: 200 }
export const MAX_MEMBERS = 2000
export const MAX_SENDERS = 50

export interface RecordsBeforeTest {
  before: ListedDestination | null
  /** A promise, so that the outbound tests need not wait for it. */
  rooms: Promise<Pick<AdminRecords, 'rooms' | 'roomsOwed' | 'unsent'>>
}

/** Tuwunel gives every room the stream ordering 0, which Synapse never does. That shows it behind any proxy. */
export const hasPositions = (software: string | null, rooms: readonly TrackedRoom[] = []) =>
  profileOf(software).destinationsApi !== 'without-positions' && !rooms.some(({ ordering }) => ordering === 0)

/**
 * Reads the admin API's records of the other server. Call it before any test, since a signed request clears a backoff.
 */
export async function readRecords(
  admin: AdminSession,
  software: string | null,
  other: string,
): Promise<RecordsBeforeTest> {
  const [before, tracked] = await Promise.all([admin.client.destination(other), admin.client.destinationRooms(other)])
  if (!hasPositions(software, tracked))
    return { before, rooms: Promise.resolve({ rooms: tracked.length, roomsOwed: 0, unsent: 'no-positions' }) }
  const roomsOwed = tracked.filter(({ ordering }) => isAfterPosition(ordering, before?.position ?? null)).length
  const rooms = findUnsent(admin, other, tracked)
    .catch(orNull)
    .then((unsent) => ({ rooms: tracked.length, roomsOwed, unsent: unsent ?? ('unreadable' as const) }))
  // It is never awaited if another request fails first.
  rooms.catch(() => undefined)
  return { before, rooms }
}

/** The destination row after the tests, which may have cleared its backoff. */
export async function readAgain(
  admin: AdminSession,
  other: string,
  { before }: RecordsBeforeTest,
): Promise<ListedDestination | null> {
  if (!before || !isFailing(before)) return before
  await admin.connection.sleep(CLEARING_MS)
  return admin.client.destination(other)
}

/** The row that the request by address has left, if any. A row that cannot be read is assumed to exist. */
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

/** `ordering` is the stream ordering of the newest event that the federation sender queued for the other server. */
interface TrackedRoom {
  roomId: string
  ordering: number | null
}

/**
 * The oldest message found that the federation sender should have queued for the other server, and did not. The sender
 * records each event for each destination before it tries to deliver, even during a backoff. `tracked` is that record.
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

/** Unless its members and senders are `known`, it looks at the messages of the first local members. */
export async function unsentIn(
  { client, serverName }: AdminSession,
  other: string,
  room: TrackedRoom,
  known?: { members: readonly string[]; senders: readonly string[] },
): Promise<UnsentMessage | null> {
  const { roomId, ordering } = room
  const members = known?.members ?? (await client.members(roomId)) ?? []
  const senders = known?.senders ?? members.filter(isOn(serverName)).slice(0, MAX_SENDERS)
  if (senders.length === 0 || !members.some(isOn(other))) return null
  const later = ordering === null ? null : await messagesAfter(client, roomId, tokenAfterOrdering(ordering), senders)
  if (later?.length === 0) return null

  // Only messages sent while both servers were in the room must be delivered.
  const joins = await joinsIn(client, roomId)
  const [ours, theirs] = [serverName, other].map((server) => joins.find(({ userId }) => isOn(server)(userId)))
  if (!ours || !theirs) return null
  const lastJoin = ours.at > theirs.at ? ours : theirs
  const from = later ? null : await tokenAfterEvent(client, roomId, lastJoin.eventId)
  const messages = later ?? (from === null ? [] : await messagesAfter(client, roomId, from, senders))
  // A join is dated by the other server's clock, before it arrives. The room's state at the message decides.
  const [first, ...rest] = messages.filter(({ at }) => at > lastJoin.at)
  for (const message of [first, rest.at(-1)]) {
    const context = message && (await adminReader(client).context(roomId, message.eventId, true))
    const wasPresent = !context || [...context.present].some((name) => name.toLowerCase() === other.toLowerCase())
    if (message && wasPresent) return { roomId, ageMs: message.ageMs }
  }
  return null
}
