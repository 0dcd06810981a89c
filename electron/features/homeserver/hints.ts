import { FedlensError } from '../../../shared/basics/errors.ts'
import { parseServerName, serverIn } from '../../../shared/basics/server-name.ts'
import { isNever } from '../../../shared/homeserver/state.ts'
import type { Backoff } from '../../../shared/homeserver/types.ts'
import { understandRoom } from '../../../shared/room/reference.ts'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { roomIdOf } from './find-rooms.ts'
import type { Link } from './link.ts'
import { pollAll } from './polls.ts'

/** A homeserver's interval as a hint. "Never" becomes Synapse's longest interval: 2^62 is not valid Matrix JSON. */
export function hintMsOf({ retryIntervalMs }: Backoff): number {
  return isNever(retryIntervalMs) ? DEFAULT_POLICY.maxMs : Math.round(retryIntervalMs)
}

/** The servers in a room that the homeserver is in, given by ID, alias or link. */
export async function serversOfRoom(link: Link, text: string): Promise<{ roomId: string; servers: string[] }> {
  const room = understandRoom(text)?.room ?? text
  if (!/^[!#]\S+$/.test(room)) {
    throw new FedlensError(
      'invalid-input',
      `"${room}" is not a room. Give an ID such as !abc:example.org, or an alias.`,
    )
  }
  const roomId = await roomIdOf(link, room)
  const members = roomId === null ? null : await link.client.members(roomId)
  if (roomId === null || !members?.length)
    throw new FedlensError('not-found', `${link.serverName} is not in the room ${room}.`)
  const servers = [...new Set(members.map(serverIn))].filter((server) => parseServerName(server))
  return { roomId, servers: servers.sort() }
}

/** The resident's side of MSC4136: each of a room's servers with this homeserver's hint. */
export async function withHints(link: Link, servers: readonly string[]): Promise<SweepTarget[]> {
  const hints = new Map((await pollAll(link)).map((row) => [row.server, hintMsOf(row)]))
  return servers.map((server) => ({ server, hintMs: hints.get(server) ?? 0 }))
}

export async function roomTargets(link: Link, room: string): Promise<SweepTarget[]> {
  return withHints(link, (await serversOfRoom(link, room)).servers)
}
