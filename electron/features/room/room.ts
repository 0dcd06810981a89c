import { FedlensError } from '../../../shared/basics/errors.ts'
import { serverIn } from '../../../shared/basics/server-name.ts'
import { isAlias, type RoomReference } from '../../../shared/room/reference.ts'
import type { RoomProgress, RoomResult } from '../../../shared/room/result.ts'
import type { SmallFile } from '../../core/files/small-file.ts'
import { hasLocalMembers } from '../../core/homeserver-api/room-queries.ts'
import { fetchSoftware } from '../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { notesOnSettings } from '../check/check.ts'
import { endpointOf } from '../homeserver/session.ts'
import type { Account } from '../homeserver/account.ts'
import type { ObservedRoom } from './observations.ts'
import { observeUnresolvedAlias, resolveAlias } from './observe/alias.ts'
import { keyFileFor, signerFor, type RoomContext } from './observe/context.ts'
import { observeJoined } from './observe/joined.ts'
import { observeJoining } from './observe/joining.ts'
import { fetchSummary } from './observe/summary.ts'
import { roomResultOf } from './result.ts'

export interface RoomOptions {
  /** In place of the key that the flags or Settings name. */
  keyFile?: SmallFile | null
  /** Sweeps a joined room's servers, however many. */
  sweeps?: boolean
  /** For a joined room, the result then has what was observed so far. Any other diagnosis rejects. */
  stop?: AbortSignal
  onProgress?: (progress: RoomProgress) => void
}

/** Why a join fails, or who in a joined room is not getting messages. It never joins, leaves or sends. */
export async function runRoomTest(
  account: Account,
  reference: RoomReference,
  options: RoomOptions = {},
): Promise<{ seen: ObservedRoom; result: RoomResult }> {
  const { context, realm, serverName: homeserver, userId, admin, adminRefusal } = account
  const { sweeps = false, onProgress } = options
  const startedAt = context.clock.now()
  const keyFile = await keyFileFor(account, options.keyFile ?? null)
  const { name: software, showsNoSoftware, isFederationOff } = await fetchSoftware(endpointOf(account))
  const signer = keyFile === null ? null : await signerFor(account, keyFile)
  const request = {
    homeserver,
    software,
    showsNoSoftware,
    isFederationOff,
    userId,
    isAdmin: admin !== null,
    adminProblem: adminRefusal?.problem ?? null,
    hasKey: signer !== null,
    reference,
  }

  function resultOf(seen: ObservedRoom): RoomResult {
    const result = roomResultOf(seen, startedAt, context.clock.now())
    return {
      ...result,
      notes: [...new Set([...result.notes, ...(realm === 'demo' ? [] : notesOnSettings(context.settings()))])],
    }
  }
  const showProgress: RoomContext['showProgress'] = (doing, seen) =>
    onProgress?.({ doing, report: seen ? resultOf(seen) : null })

  // A failure of one part must not leave the others running.
  const ending = new AbortController()
  const stop = AbortSignal.any([ending.signal, ...(options.stop ? [options.stop] : [])])
  try {
    const seen = await observeRoom({ account, request, signer, sweeps, stop, showProgress })
    return { seen, result: resultOf(seen) }
  } catch (error) {
    // Stopping closes connections, which is no fault of theirs.
    throw options.stop?.aborted ? new FedlensError('refused', 'The diagnosis was stopped.') : error
  } finally {
    ending.abort()
  }
}

/** `runRoomTest` without the observations. */
export async function diagnoseRoom(...args: Parameters<typeof runRoomTest>): Promise<RoomResult> {
  return (await runRoomTest(...args)).result
}

async function observeRoom(run: RoomContext): Promise<ObservedRoom> {
  const { account, request } = run
  const { api, admin } = account
  const { room, via } = request.reference
  const joinedRooms = await api.joinedRooms()
  const lookup = isAlias(room) ? await resolveAlias(run, room, joinedRooms) : null
  if (lookup && lookup.kind !== 'found' && lookup.kind !== 'listed') return observeUnresolvedAlias(run, lookup.kind)
  const roomId = lookup?.roomId ?? room
  const listedAlias = lookup?.kind === 'listed' ? lookup : undefined
  if (joinedRooms.includes(roomId)) return observeJoined(run, { roomId, membership: 'join', listedAlias })

  const atHome = await fetchSummary(endpointOf(account), roomId)
  // An admin asks on behalf of the users who are in the room.
  if (admin && (await hasLocalMembers(admin.client, roomId)))
    return observeJoined(run, { roomId, membership: atHome.kind === 'shown' ? atHome.membership : null, listedAlias })
  const given = lookup?.kind === 'found' ? inJoiningOrder(room, lookup.servers) : via
  return observeJoining(run, { roomId, given, joinedRooms, atHome })
}

/** As Synapse does, a join by an alias begins at the alias's server, and ignores the link's. */
function inJoiningOrder(alias: string, servers: readonly string[]): string[] {
  return servers.toSorted((a, b) => Number(b === serverIn(alias)) - Number(a === serverIn(alias)))
}
