import type { Lab } from '../../lab/lab.ts'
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
  const [{ startLab }, { DEMO_SERVERS }] = await Promise.all([
    import('../../lab/lab.ts'),
    import('../../lab/demo-population.ts'),
  ])
  const lab = await startLab(DEMO_SERVERS)
  return {
    ...lab,
    settings: { ...lab.settings, timeoutSeconds: DEMO_TIMEOUT_SECONDS },
    flags: [...lab.flags, '--timeout', String(DEMO_TIMEOUT_SECONDS)],
  }
}
