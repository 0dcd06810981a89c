import { serverIn } from '../../../../shared/basics/server-name.ts'
import { federatedRooms, joinsIn, messagesAfter, placeAfter, placeAt } from '../../../core/homeserver-api/timeline.ts'
import type { Link } from '../../homeserver/link.ts'
import { mapGently } from '../../homeserver/readings.ts'
import type { Unsent } from './observations.ts'

/** A sender that has stopped has stopped for every room, so a few tell. */
const MAX_TRACKED = 4
/** Of the rooms that it never sent to the other, which may be shared or not. More where it has never sent any. */
const MAX_UNTRACKED = { some: 8, none: 200 }
export const MAX_MEMBERS = 2000
export const MAX_SENDERS = 50

/** `ordering` is that of the newest event that the sender took up for the other. */
interface Candidate {
  roomId: string
  ordering: number | null
}

const isOn = (server: string) => (userId: string) => serverIn(userId).toLowerCase() === server.toLowerCase()

export async function unsentIn({ client, serverName }: Link, other: string, room: Candidate): Promise<Unsent | null> {
  const { roomId, ordering } = room
  const members = (await client.members(roomId)) ?? []
  const senders = members.filter(isOn(serverName)).slice(0, MAX_SENDERS)
  if (senders.length === 0 || !members.some(isOn(other))) return null
  const later = ordering === null ? null : await messagesAfter(client, roomId, placeAt(ordering), senders)
  if (later?.length === 0) return null

  // Only what was said while both were in the room is owed.
  const joins = await joinsIn(client, roomId)
  const [ours, theirs] = [serverName, other].map((server) => joins.find(({ userId }) => isOn(server)(userId)))
  if (!ours || !theirs) return null
  const met = ours.at > theirs.at ? ours : theirs
  const from = later ? null : await placeAfter(client, roomId, met.eventId)
  const messages = later ?? (from === null ? [] : await messagesAfter(client, roomId, from, senders))
  const first = messages.find(({ at }) => at > met.at)
  return first ? { roomId, ageMs: first.ageMs } : null
}

/**
 * The oldest message found that the homeserver should have sent the other, and never took up. Its sender notes each
 * event for each destination before it tries to deliver, backoff or not, so `tracked` is what it has seen.
 */
export async function findUnsent(link: Link, other: string, tracked: readonly Candidate[]): Promise<Unsent | 'none'> {
  const orderings = new Map(tracked.map(({ roomId, ordering }) => [roomId, ordering]))
  const rooms = (await federatedRooms(link.client))
    .filter(({ members }) => members <= MAX_MEMBERS)
    .map(({ roomId }) => ({ roomId, ordering: orderings.get(roomId) ?? null }))
  const latest = rooms
    .filter(({ ordering }) => ordering !== null)
    .sort((a, b) => (b.ordering ?? 0) - (a.ordering ?? 0))
    .slice(0, MAX_TRACKED)
  const untracked = rooms
    .filter(({ ordering }) => ordering === null)
    .slice(0, MAX_UNTRACKED[tracked.length > 0 ? 'some' : 'none'])
  const found = await mapGently([...latest, ...untracked], (room) => unsentIn(link, other, room))
  return found.filter((unsent) => unsent !== null).sort((a, b) => b.ageMs - a.ageMs)[0] ?? 'none'
}
