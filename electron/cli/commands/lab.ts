import type { Command } from 'commander'
import { plural, shellQuote } from '../../../shared/basics/text.ts'
import { print, printJson, printTable, styled, printNotice } from '../output.ts'
import { untilInterrupted } from '../signals.ts'
import { withContext } from '../with-context.ts'

export function register(program: Command): void {
  program
    .command('lab')
    .description('run the built-in federation on loopback, and print the flags that reach it')
    .action((_, command: Command) =>
      withContext(command, async (context, { json }) => {
        const stopped = untilInterrupted()
        const { demoLab } = await import('../../features/demo/demo-lab.ts')
        const lab = await context.use(demoLab)
        const { DEMO_SERVERS, demoSendJoin } = await import('../../features/demo/lab/demo-population.ts')
        const sendJoinFile = lab.write('send_join.json', JSON.stringify(demoSendJoin(), null, 2))
        const servers = DEMO_SERVERS.map(({ name, fault }) => ({ server: name, fault: fault ?? null }))
        // The lab's servers would otherwise end up in the user's own history.
        const flags = [...lab.flags, '--data-dir', lab.dir]

        if (json) printJson({ flags, settings: lab.settings, sendJoinFile, servers }, 0)
        else {
          const examples = new Map(servers.map(({ server, fault }) => [fault ?? 'healthy', server]))
          print(
            styled('bold', `The lab is running ${plural(servers.length, 'server')} on loopback. These flags reach it:`),
          )
          print()
          print(flags.map(shellQuote).join(' '))
          print()
          print('Add them to ', styled('cyan', `fedlens sweep ${shellQuote(sendJoinFile)}`))
          print('or to ', styled('cyan', 'fedlens check'), ' with one of these:')
          printTable([...examples].sort().map(([fault, server]) => [server, styled('dim', fault)]))
        }
        printNotice('Press Ctrl-C to stop it.')
        await stopped
      }),
    )
}
