import { Option, type Command } from 'commander'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { SweepOrder } from '../../../shared/sweep/sweep.ts'
import { startDemoSweep, startSweep } from '../../features/sweep/start.ts'
import { invocationOf } from '../flags.ts'
import { followSweep } from '../follow-sweep.ts'
import { limitHeapGrowth } from '../v8-tuning.ts'
import { withContext } from '../with-context.ts'

interface SweepFlags {
  order: SweepOrder
  deep?: boolean
  demo?: boolean
  name?: string
}

export function register(program: Command): void {
  program
    .command('sweep')
    .description("probe a room's servers, starting with those that are probably alive")
    .argument(
      '[file]',
      "a room's members, a list of names, a table, or a log or a folder of logs; - for standard input",
    )
    .argument('[more...]', 'more logs')
    .addOption(new Option('--order <order>', 'the order of the queue').choices(['hints', 'listed']).default('hints'))
    .option('--deep', "also test each server's keys, routes and proxy, at a fifth of the pace")
    .option('--name <name>', "what to call the stored sweep (default: the file's name)")
    .option('--demo', 'sweep the built-in lab, on loopback')
    .action(
      async (
        file: string | undefined,
        more: string[],
        { order, deep, demo = false, name }: SweepFlags,
        command: Command,
      ) => {
        if (!demo && file === undefined)
          throw new FedlensError('invalid-input', 'Give a file to sweep, - for standard input, or --demo.')
        if (demo && file !== undefined) throw new FedlensError('invalid-input', 'Give a file or --demo, but not both.')
        // Read before the database is opened: an unreadable file changes nothing.
        const input =
          file === undefined
            ? null
            : await (
                await import('../../features/inputs/read-targets.ts')
              ).readTargets(file, more, invocationOf(command))
        limitHeapGrowth()
        await withContext(command, async (context, { json }) => {
          const starting = input
            ? startSweep(context, { ...input, name: name ?? input.name, order, deep })
            : startDemoSweep(context, { order, name, deep })
          await followSweep(context, await starting, json)
        })
      },
    )
}
