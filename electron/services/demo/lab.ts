import type { Lab } from '../../lab/lab.ts'
import { MatrixNetwork } from '../../probe/matrix-network.ts'
import type { Context } from '../app/context.ts'

/** Short enough that the demo's silent servers do not hold it up. */
const DEMO_TIMEOUT_SECONDS = 4

/** The federation behind everything in the `demo` realm. Get it with `context.use(demoLab)`. */
export function demoLab(context: Context): Promise<Lab> {
  const started = start()
  context.onClose(async () => (await started).close())
  return started
}

async function start(): Promise<Lab> {
  const [{ startLab }, { DEMO_SERVERS }, { PAIR_SERVERS }, { withErrands }] = await Promise.all([
    import('../../lab/lab.ts'),
    import('../../lab/demo-population.ts'),
    import('../../lab/demo-pairs.ts'),
    import('../../lab/way-out.ts'),
  ])
  const lab = await startLab()
  const settings = { ...lab.settings, timeoutSeconds: DEMO_TIMEOUT_SECONDS }
  const network = new MatrixNetwork({ ...settings, origin: null, signingKeyFile: null })
  for (const server of [...DEMO_SERVERS, ...PAIR_SERVERS]) lab.set(withErrands(server, network))
  return {
    ...lab,
    settings,
    flags: [...lab.flags, '--timeout', String(DEMO_TIMEOUT_SECONDS)],
    close() {
      network.close()
      return lab.close()
    },
  }
}
