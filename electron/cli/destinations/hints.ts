import type { Command } from 'commander'
import { sendJoinFields } from '../../../shared/sweep/send-join-fields.ts'
import { roomTargets } from '../../features/homeserver/hints.ts'
import { startRoomSweep } from '../../features/homeserver/sweeps.ts'
import { followSweep } from '../follow-sweep.ts'
import { printJson } from '../output.ts'
import { withLink } from '../with-link.ts'

interface Flags {
  room: string
  unstable?: boolean
  sweep?: boolean
}

export function registerHints(parent: Command): void {
  parent
    .command('hints')
    .description("print a room's servers and this homeserver's retry hints for them, as in MSC4136")
    .requiredOption('--room <id>', "the room's ID, an alias or a link")
    .option('--unstable', 'name the field org.matrix.msc4136.retry_hints')
    .option('--sweep', 'sweep the room in that order instead')
    .addHelpText('after', "\nExample:\n  fedlens destinations hints --demo --room '#gardening:fedlens-demo.example'")
    .action(({ room, unstable, sweep }: Flags, command: Command) =>
      withLink(command, async (link, { json }) => {
        if (sweep) await followSweep(link.context, await startRoomSweep(link, room), json)
        else printJson(sendJoinFields(await roomTargets(link, room), { unstable }))
      }),
    )
}
