import type { JoinResult, OutageResult } from '../../shared/api/simulator.ts'
import {
  formatMilestone,
  formatMilestones,
  gaveUpNotices,
  joinHeadline,
  outageHeadline,
} from '../../shared/simulator/summary.ts'
import { HINT_LABELS, POLICY_LABELS, REMEDY_LABELS } from '../../shared/simulator/scenarios.ts'
import { formatCount, plural } from '../../shared/basics/text.ts'
import { print, printTable, styled } from './output.ts'

const headings = (...labels: string[]) => labels.map((label) => styled('dim', label))

export function printOutage(result: OutageResult): void {
  const { input, runs } = result
  print(styled('bold', outageHeadline(result, 'none')))
  print(styled('dim', `Simulated: ${plural(input.servers, 'server')} under each policy, seed ${input.seed}.`))
  print()
  printTable(
    [
      headings('Remedy', 'Policy', '50% back', '90%', '99%', 'All', 'Caught up', 'Not back'),
      ...runs.map(({ remedy, policy, backMs, caughtUpMs, notBack }) => [
        policy === 'synapse' ? REMEDY_LABELS[remedy] : '',
        POLICY_LABELS[policy],
        ...formatMilestones(backMs, input.servers),
        formatMilestone(caughtUpMs.all),
        formatCount(notBack),
      ]),
    ],
    [2, 3, 4, 5, 6, 7],
  )
  for (const notice of gaveUpNotices(result)) {
    print()
    print(notice)
  }
}

export function printJoin(result: JoinResult): void {
  const { input, live, dead, runs } = result
  print(styled('bold', joinHeadline(result)))
  const servers = `${formatCount(live)} live and ${formatCount(dead)} dead servers`
  print(styled('dim', `Simulated: ${servers}, ${formatCount(input.concurrency)} at a time, seed ${input.seed}.`))
  print()
  printTable(
    [
      headings('', '50% reached', '90%', '99%', 'All', 'Attempts on the dead in a week'),
      ...runs.map((run) => [
        HINT_LABELS[run.hints],
        ...formatMilestones(run.reachedMs, live),
        formatCount(run.deadAttempts),
      ]),
    ],
    [1, 2, 3, 4, 5],
  )
}
