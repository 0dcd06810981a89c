import pLimit from 'p-limit'
import { z } from 'zod'
import { serverIn } from '../../../../shared/basics/server-name.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import { federatedRooms, hasLocalMembers, roomWithAlias } from '../../../core/homeserver-api/room-queries.ts'
import { jsonString } from '../../../core/probe/responses.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import type { ListedAlias } from '../observations.ts'
import type { RoomContext } from './context.ts'
import { readerFor } from './state.ts'

/** Each room takes one small read, and an account may have a thousand. */
const ROOMS_AT_ONCE = 12

const Addresses = z
  .object({ alias: z.unknown().optional(), alt_aliases: z.array(z.unknown()).catch([]) })
  .transform(({ alias, alt_aliases: others }) => [alias, ...others].filter((one) => typeof one === 'string'))
  .catch([])

interface AliasListing {
  roomId: string
  /** As the room spells it. */
  alias: string
}

/**
 * The room that lists an alias in its `m.room.canonical_alias`: one of the user's, or else for an admin one that other
 * users are in. Any room's state can list any alias, so this counts only where the directory gives no room.
 */
export async function findListedAlias(
  run: RoomContext,
  alias: string,
  joinedRooms: readonly string[],
): Promise<ListedAlias | null> {
  const { admin } = run.account
  const own = await listingsIn(run, joinedRooms, alias)
  const listings = own.length > 0 || !admin ? own : await listingsIn(run, await roomsOfUsers(admin, alias), alias)
  const [best, ...rivals] = listings.length > 1 ? await likeliestFirst(run, listings, alias) : listings
  return best ? { ...best, otherRooms: rivals.map(({ roomId }) => roomId) } : null
}

async function listingsIn(
  { account, stop }: RoomContext,
  roomIds: readonly string[],
  alias: string,
): Promise<AliasListing[]> {
  const reader = readerFor(account)
  const found = await pLimit(ROOMS_AT_ONCE).map(roomIds, async (roomId) => {
    stop.throwIfAborted()
    const event = await reader.state(roomId, 'm.room.canonical_alias').catch(orNull)
    const alike = Addresses.parse(event?.content).filter((one) => one.toLowerCase() === alias.toLowerCase())
    return alike.map((one) => ({ roomId, alias: alike.includes(alias) ? alias : one })).slice(0, 1)
  })
  const exact = found.flat().filter((listing) => listing.alias === alias)
  return exact.length > 0 ? exact : found.flat()
}

/** The largest rooms with remote members. The homeserver's own search finds any other, but only by its main alias. */
async function roomsOfUsers({ client }: AdminSession, alias: string): Promise<string[]> {
  const [largest, named] = await Promise.all([
    federatedRooms(client).catch(orNull),
    roomWithAlias(client, alias).catch(orNull),
  ])
  const isInUse = named !== null && (await hasLocalMembers(client, named))
  return [...new Set([...(isInUse ? [named] : []), ...(largest ?? []).map(({ roomId }) => roomId)])]
}

/**
 * Leaves out a room that another of these has replaced. An alias is made by a user of its server, so a room with a
 * member there is the likelier.
 */
async function likeliestFirst(
  { account }: RoomContext,
  listings: AliasListing[],
  alias: string,
): Promise<AliasListing[]> {
  const reader = readerFor(account)
  const rooms = await pLimit(ROOMS_AT_ONCE).map(listings, async (listing) => {
    const [tombstone, members] = await Promise.all([
      reader.state(listing.roomId, 'm.room.tombstone').catch(orNull),
      reader.members(listing.roomId).catch(orNull),
    ])
    const successor = jsonString(tombstone?.content, 'replacement_room')
    return {
      listing,
      isReplaced: listings.some(({ roomId }) => roomId === successor),
      hasMemberThere: (members ?? []).some(
        (userId) => serverIn(userId).toLowerCase() === serverIn(alias).toLowerCase(),
      ),
    }
  })
  const current = rooms.filter(({ isReplaced }) => !isReplaced)
  return (current.length > 0 ? current : rooms)
    .toSorted((a, b) => Number(b.hasMemberThere) - Number(a.hasMemberThere))
    .map(({ listing }) => listing)
}
