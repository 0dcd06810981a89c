import { DEMO_PEER } from '../../../shared/between/demo-pairs.ts'
import type { Context } from '../../core/app/context.ts'
import { MatrixNetwork } from '../../core/probe/matrix-network.ts'
import { PAIR_SERVERS } from './lab/demo-pairs.ts'
import { DEMO_SERVERS } from './lab/demo-population.ts'
import type { EventArchive } from './lab/homeserver/community.ts'
import { withHostedRooms } from './lab/hosted-rooms.ts'
import { startLab, type Lab } from './lab/lab.ts'
import { withRemoteLookups } from './lab/outbound.ts'

/** Short enough that the demo's silent servers do not delay it. */
const DEMO_TIMEOUT_SECONDS = 4

/** `archives` say which events its servers have been sent. */
type DemoLab = Lab & { archives: Set<EventArchive> }

/**
 * The federation behind everything in the `demo` realm. Get it with `context.use(demoLab)`. Import this file
 * dynamically, so that the lab loads only when the demo is used.
 */
export function demoLab(context: Context): Promise<DemoLab> {
  const started = start()
  context.onClose(async () => (await started).close())
  return started
}

async function start(): Promise<DemoLab> {
  const lab = await startLab()
  const settings = { ...lab.settings, timeoutSeconds: DEMO_TIMEOUT_SECONDS }
  const network = new MatrixNetwork({ ...settings, origin: null, signingKeyFile: null })
  const archives = new Set<EventArchive>()
  for (const server of [...DEMO_SERVERS, ...PAIR_SERVERS]) {
    const roomOf = (id: string) => [...archives].map((archive) => archive.roomOf(server.name, id)).find(Boolean) ?? null
    const labServer = withRemoteLookups({ ...server, roomOf }, network)
    lab.set(server.name === DEMO_PEER ? withHostedRooms(labServer) : labServer)
  }
  return {
    ...lab,
    settings,
    archives,
    flags: [...lab.flags, '--timeout', String(DEMO_TIMEOUT_SECONDS)],
    close() {
      network.close()
      return lab.close()
    },
  }
}
