import type { Command } from 'commander'
import { formatCount } from '../../../shared/basics/text.ts'
import { describeReaches, type Reach } from '../../../shared/homeserver/reach.ts'
import { groupByCause, triageHeadline, withReaches } from '../../../shared/homeserver/triage.ts'
import { commandOf, introduce } from '../../../shared/report/command.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import type { Link } from '../../features/homeserver/link.ts'
import { askAfterTriage } from '../../features/homeserver/reach.ts'
import { startTriage } from '../../features/homeserver/sweeps.ts'
import { awaitSweep } from '../follow-sweep.ts'
import { invocationWith } from '../invocation.ts'
import { print, printJson, printTable, styled, tell } from '../output.ts'
import { withLink } from '../with-link.ts'
import { followOption, printResets, resetIfConfirmed, resetJson, type ResetFlags } from './reset.ts'

/** Of a group that does not answer. `--json` has them all. */
const MAX_NAMED = 10

function printGroups(destinations: readonly SweepDestination[]): void {
  for (const group of groupByCause(destinations)) {
    const answers = group.outcome === 'reachable'
    const named = answers ? group.destinations : group.destinations.slice(0, MAX_NAMED)
    const more = group.destinations.length - named.length
    print(styled(answers ? 'green' : 'bold', `${group.label} (${formatCount(group.destinations.length)})`))
    printTable(named.map(({ server, detail }) => [server, styled('dim', detail)]))
    if (more > 0) print(`  and ${formatCount(more)} more`)
    print()
  }
}

function adviseOn(link: Link, reaches: readonly Reach[]): string[] {
  const trouble = describeReaches(link.serverName, reaches)
  if (!trouble) return []
  const command = commandOf(
    { command: 'ask-reason', own: link.serverName, other: trouble.example },
    invocationWith(link),
  )
  return [`${trouble.title}.`, trouble.why, introduce('For the cause and its fix', command)]
}

export function registerTriage(parent: Command): void {
  parent
    .command('triage')
    .description('try the failing destinations, group them by cause, and reset those that answer')
    .option('--yes', 'reset those that answer, unless the homeserver cannot reach them; without this, reset nothing')
    .option('--room <room>', 'only those in this room, given by its ID, an alias or a link')
    .addOption(followOption())
    .action((flags: ResetFlags & { room?: string }, command: Command) =>
      withLink(command, async (link, { json }) => {
        const running = await startTriage(link, flags.room)
        const report = running && (await awaitSweep(link.context, running))
        const tried = report?.destinations ?? []
        const wasCutShort = report !== null && report.sweep.status !== 'finished'
        report?.notices.forEach(tell)
        const reaches = report && !wasCutShort ? await askAfterTriage(link, report) : []
        const heard = withReaches(tried, reaches)
        const answering = heard.filter(({ outcome }) => outcome === 'reachable').map(({ server }) => server)
        if (!json) {
          printGroups(heard)
          const noneFailing = flags.room ? 'No destination in this room is failing.' : 'No destination is failing.'
          print(styled('bold', report ? `${triageHeadline(report.sweep)}.` : noneFailing))
        }
        adviseOn(link, reaches).forEach((line) => (json ? tell(line) : print(line)))

        if (wasCutShort) process.exitCode = 1
        await resetIfConfirmed(link, wasCutShort ? [] : answering, flags, (resets) => {
          if (json) {
            const resultOf = resetJson(link, resets)
            const reachOf = new Map(reaches.map(({ server, ...reach }) => [server, reach]))
            const destinations = tried.map(({ server, outcome, cause, detail }) => ({
              server,
              outcome,
              cause,
              detail,
              homeserver: reachOf.get(server) ?? null,
              ...resultOf(server),
            }))
            printJson({ sweep: report?.sweep ?? null, destinations })
          } else printResets(link, resets)
        })
      }),
    )
}
