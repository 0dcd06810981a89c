import { FedlensError } from '../../../shared/basics/errors.ts'
import { isNever } from '../../../shared/homeservers/state.ts'
import type { Backoff } from '../../../shared/homeservers/types.ts'
import { parseServerName, serverIn } from '../../../shared/basics/server-name.ts'
import type { SweepTarget } from '../../../shared/sweeps/sweep.ts'
import { DEFAULT_POLICY } from '../../backoff/policy.ts'
import type { Link } from './link.ts'
import { pollAll } from './polls.ts'

/** A homeserver's interval as a hint. "Never" becomes Synapse's longest interval: 2^62 is not valid Matrix JSON. */
export function hintMsOf({ retryIntervalMs }: Backoff): number {
  return isNever(retryIntervalMs) ? DEFAULT_POLICY.maxMs : Math.round(retryIntervalMs)
}

/** The resident's side of MSC4136: the servers in a room, given by ID or alias, each with this homeserver's hint. */
export async function roomTargets(link: Link, room: string): Promise<SweepTarget[]> {
  if (!/^[!#]\S+$/.test(room)) {
    throw new FedlensError(
      'invalid-input',
      `"${room}" is not a room. Give an ID such as !abc:example.org, or an alias.`,
    )
  }
  const roomId = room.startsWith('#') ? await link.client.roomIdOf(room) : room
  const members = roomId === null ? null : await link.client.members(roomId)
  if (!members?.length) throw new FedlensError('not-found', `${link.serverName} is not in the room ${room}.`)

  const servers = new Set(members.map(serverIn))
  const hints = new Map((await pollAll(link, 'none')).map((row) => [row.server, hintMsOf(row)]))
  return [...servers]
    .filter((server) => parseServerName(server))
    .sort()
    .map((server) => ({ server, hintMs: hints.get(server) ?? 0 }))
}
