import { DEMO_PEER } from '../../../shared/between/demo-pairs.ts'
import type { Context } from '../../core/app/context.ts'
import { MatrixNetwork } from '../../core/probe/matrix-network.ts'
import type { EventArchive } from './lab/homeserver/community.ts'
import type { Lab } from './lab/lab.ts'

/** Short enough that the demo's silent servers do not hold it up. */
const DEMO_TIMEOUT_SECONDS = 4

/** `archives` say which events its servers have been sent. */
type DemoLab = Lab & { archives: Set<EventArchive> }

/** The federation behind everything in the `demo` realm. Get it with `context.use(demoLab)`. */
export function demoLab(context: Context): Promise<DemoLab> {
  const started = start()
  context.onClose(async () => (await started).close())
  return started
}

async function start(): Promise<DemoLab> {
  const [{ startLab }, { DEMO_SERVERS }, { PAIR_SERVERS }, { withRemoteLookups: withErrands }, { withHostedRooms }] =
    await Promise.all([
      import('./lab/lab.ts'),
      import('./lab/demo-population.ts'),
      import('./lab/demo-pairs.ts'),
      import('./lab/outbound.ts'),
      import('./lab/hosted-rooms.ts'),
    ])
  const lab = await startLab()
  const settings = { ...lab.settings, timeoutSeconds: DEMO_TIMEOUT_SECONDS }
  const network = new MatrixNetwork({ ...settings, origin: null, signingKeyFile: null })
  const archives = new Set<EventArchive>()
  for (const server of [...DEMO_SERVERS, ...PAIR_SERVERS]) {
    const roomOf = (id: string) => [...archives].map((archive) => archive.roomOf(server.name, id)).find(Boolean) ?? null
    const member = withErrands({ ...server, roomOf }, network)
    lab.set(server.name === DEMO_PEER ? withHostedRooms(member) : member)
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
