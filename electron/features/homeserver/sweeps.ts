import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import type { RunningSweep } from '../sweep/run.ts'
import { startSweep } from '../sweep/start.ts'
import { hintMsOf, serversOfRoom, withHints } from './hints.ts'
import type { Link } from './link.ts'
import { pollAll } from './polls.ts'

export function targetsOf(destinations: readonly Destination[]): SweepTarget[] {
  return destinations.map((destination) => ({ server: destination.server, hintMs: hintMsOf(destination) }))
}

async function describeRoom(link: Link, room: string): Promise<{ name: string; servers: string[] }> {
  const { roomId, servers } = await serversOfRoom(link, room)
  return { name: (await link.client.room(roomId).catch(orNull))?.name ?? room, servers }
}

/** Sweeps the destinations that the homeserver is failing to reach, or only a room's; null if there are none. */
export async function startTriage(link: Link, room?: string): Promise<RunningSweep | null> {
  const { context, id, realm, serverName } = link
  const scope = room === undefined ? null : await describeRoom(link, room)
  const inRoom = scope && new Set(scope.servers)
  const failing = (await pollAll(link)).filter(isFailing)
  const targets = targetsOf(failing.filter(({ server }) => inRoom?.has(server) ?? true))
  if (targets.length === 0) return null
  // The question is who answers now, so Fedlens's own waits are set aside. Those that a server stated still hold.
  const settings = { ignoreBackoff: true }
  const running = await startSweep(context, {
    name: `Triage of ${scope?.name ?? serverName}`,
    targets,
    realm,
    settings,
    isCorroborated: true,
  })
  context.use(homeserverStore).setTriage(id, running.report.sweep.id)
  context.events.emit('homeservers.changed', { id })
  return running
}

export async function startRoomSweep(link: Link, room: string): Promise<RunningSweep> {
  const { name, servers } = await describeRoom(link, room)
  return startSweep(link.context, { name, targets: await withHints(link, servers), realm: link.realm })
}
