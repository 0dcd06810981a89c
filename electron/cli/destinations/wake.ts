import type { Command } from 'commander'
import { describeWake } from '../../../shared/homeserver/summary.ts'
import { prepareWake } from '../../features/homeserver/wake.ts'
import { awaitSweep, followSweep } from '../follow-sweep.ts'
import { print, printJson, styled, tell } from '../output.ts'
import { withLink } from '../with-link.ts'

export function registerWake(parent: Command): void {
  parent
    .command('wake')
    .description('after an outage, make other servers clear their backoff and deliver; needs --signing-key')
    .option('--yes', 'send; without this, only check and say what would be sent')
    .action(({ yes = false }: { yes?: boolean }, command: Command) =>
      withLink(command, async (link, { json }) => {
        const wake = await prepareWake(link, null)
        const { plan } = wake
        for (const { passed, message } of plan.checks) {
          if (json) tell(message)
          else print(passed ? styled('green', '✓ ') : styled('red', '✗ '), message)
        }
        if (plan.ready) tell(describeWake(plan))

        if (!plan.ready || !yes) {
          tell(plan.ready ? 'Nothing was sent. Add --yes to send.' : 'Nothing was sent. Mend that first.')
          if (json) printJson({ plan, sweep: null, notices: [], destinations: [] })
          if (!plan.ready) process.exitCode = 1
        } else if (json) {
          const report = await awaitSweep(link.context, await wake.start())
          printJson({ plan, ...report })
          if (report.sweep.status !== 'finished') process.exitCode = 1
        } else await followSweep(link.context, await wake.start())
      }),
    )
}
