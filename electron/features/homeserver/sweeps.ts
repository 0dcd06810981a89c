import { isFailing, isNeverRetried, type Backoff, type Destination } from '../../../shared/homeserver/destination.ts'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import type { RunningSweep } from '../sweep/run.ts'
import { startSweep } from '../sweep/start.ts'
import { serversOfRoom } from './find-rooms.ts'
import { pollAll } from './polls.ts'
import type { AdminSession } from './session.ts'

/** Sweeps the destinations that the homeserver is failing to reach, or only a room's; null if there are none. */
export async function startTriage(admin: AdminSession, room?: string): Promise<RunningSweep | null> {
  const { context, id, realm, serverName } = admin
  const scope = room === undefined ? null : await describeRoom(admin, room)
  const inRoom = scope && new Set(scope.servers)
  const failing = (await pollAll(admin)).filter(isFailing)
  const targets = targetsOf(failing.filter(({ server }) => inRoom?.has(server) ?? true))
  if (targets.length === 0) return null
  // A triage finds who answers now, so it ignores Fedlens's own backoff. A wait that a server asked for still applies.
  const settings = { ignoreBackoff: true }
  const running = await startSweep(context, {
    name: `Triage of ${scope?.name ?? serverName}`,
    targets,
    realm,
    settings,
    homeserverFailsToo: true,
  })
  context.use(homeserverStore).setTriage(id, running.result.sweep.id)
  context.events.emit('homeservers.changed', { id })
  return running
}

export async function startRoomSweep(admin: AdminSession, room: string): Promise<RunningSweep> {
  const { name, servers } = await describeRoom(admin, room)
  return startSweep(admin.context, { name, targets: await withHints(admin, servers), realm: admin.realm })
}

export async function roomTargets(admin: AdminSession, room: string): Promise<SweepTarget[]> {
  return withHints(admin, (await serversOfRoom(admin, room)).servers)
}

/** The resident's side of MSC4136: each of a room's servers with this homeserver's hint. */
async function withHints(admin: AdminSession, servers: readonly string[]): Promise<SweepTarget[]> {
  const hints = new Map((await pollAll(admin)).map((row) => [row.server, hintMsOf(row)]))
  return servers.map((server) => ({ server, hintMs: hints.get(server) ?? 0 }))
}

export function targetsOf(destinations: readonly Destination[]): SweepTarget[] {
  return destinations.map((destination) => ({ server: destination.server, hintMs: hintMsOf(destination) }))
}

async function describeRoom(admin: AdminSession, room: string): Promise<{ name: string; servers: string[] }> {
  const { roomId, servers } = await serversOfRoom(admin, room)
  return { name: (await admin.client.room(roomId).catch(orNull))?.name ?? room, servers }
}

/** A homeserver's interval as a hint. "Never" becomes Synapse's longest interval: 2^62 is not valid Matrix JSON. */
export function hintMsOf({ retryIntervalMs }: Backoff): number {
  return isNeverRetried(retryIntervalMs) ? DEFAULT_POLICY.maxMs : Math.round(retryIntervalMs)
}
