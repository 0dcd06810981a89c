import type { Command } from 'commander'
import { groupByCause, triageHeadline } from '../../../shared/homeservers/triage.ts'
import type { SweepDestination } from '../../../shared/sweeps/sweep.ts'
import { formatCount } from '../../../shared/basics/text.ts'
import { startTriage } from '../../services/homeservers/sweeps.ts'
import { awaitSweep } from '../follow-sweep.ts'
import { print, printJson, printTable, styled, tell } from '../output.ts'
import { followOption, printResets, resetIfConfirmed, resetJson, type ResetFlags } from './reset.ts'
import { withLink } from './with-link.ts'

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

export function registerTriage(parent: Command): void {
  parent
    .command('triage')
    .description('try the failing destinations, group them by cause, and reset those that answer')
    .option('--yes', 'reset those that answer; without this, reset nothing')
    .addOption(followOption())
    .action((flags: ResetFlags, command: Command) =>
      withLink(command, async (link, { json }) => {
        const running = await startTriage(link)
        const report = running && (await awaitSweep(link.context, running))
        const tried = report?.destinations ?? []
        const answering = tried.filter(({ outcome }) => outcome === 'reachable').map(({ server }) => server)
        report?.notices.forEach(tell)
        if (!json) {
          printGroups(tried)
          print(styled('bold', report ? `${triageHeadline(report.sweep)}.` : 'No destination is failing.'))
        }

        const wasCutShort = report !== null && report.sweep.status !== 'finished'
        if (wasCutShort) process.exitCode = 1
        await resetIfConfirmed(link, wasCutShort ? [] : answering, flags, (resets) => {
          if (json) {
            const resultOf = resetJson(resets)
            const destinations = tried.map(({ server, outcome, cause, detail }) => ({
              server,
              outcome,
              cause,
              detail,
              ...resultOf(server),
            }))
            printJson({ sweep: report?.sweep ?? null, destinations })
          } else printResets(resets)
        })
      }),
    )
}
