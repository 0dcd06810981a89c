import type { Context } from '../core/app/context.ts'
import { printNotice } from './output.ts'

/** The lab's DNS knows no real name, which must not be taken for news of the real server. */
export async function warnIfNotInDemo(context: Context, servers: readonly string[]): Promise<void> {
  const lab = await context.use((await import('../features/demo/demo-lab.ts')).demoLab)
  for (const server of servers.filter((name) => !lab.get(name)))
    printNotice(
      `The demo has no server named ${server}, so this says nothing of the real one. Leave out --demo to test that.`,
    )
}
