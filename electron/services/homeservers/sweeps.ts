import { isFailing } from '../../../shared/homeservers/state.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import type { SweepTarget } from '../../../shared/sweeps/sweep.ts'
import { homeserverStore } from '../../store/homeservers.ts'
import { orNull } from '../../synapse/admin-error.ts'
import type { RunningSweep } from '../sweeps/run.ts'
import { startSweep } from '../sweeps/start.ts'
import { hintMsOf, roomTargets } from './hints.ts'
import type { Link } from './link.ts'
import { pollAll } from './polls.ts'

export function targetsOf(destinations: readonly Destination[]): SweepTarget[] {
  return destinations.map((destination) => ({ server: destination.server, hintMs: hintMsOf(destination) }))
}

/** Sweeps the destinations that the homeserver is failing to reach; null if there are none. */
export async function startTriage(link: Link): Promise<RunningSweep | null> {
  const { context, id, realm, serverName } = link
  const targets = targetsOf((await pollAll(link, 'none')).filter(isFailing))
  if (targets.length === 0) return null
  // The question is who answers now, so Fedlens's own waits are set aside. Those that a server stated still hold.
  const settings = { ignoreBackoff: true }
  const running = await startSweep(context, {
    name: `Triage of ${serverName}`,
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
  const targets = await roomTargets(link, room)
  const name = (await link.client.room(room).catch(orNull))?.name ?? room
  return startSweep(link.context, { name, targets, realm: link.realm })
}
