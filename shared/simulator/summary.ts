import type { JoinResult, Milestones, OutageResult, OutageRemedy } from '../api/simulator.ts'
import { plural } from '../basics/text.ts'
import { formatDuration } from '../basics/time.ts'
import { IGNORES_WAKE, POLICY_LABELS } from './scenarios.ts'

export function formatMilestone(ms: number | null): string {
  if (ms === null) return 'over a week'
  return ms === 0 ? 'at once' : formatDuration(ms)
}

/** A row of milestones, or dashes if there are no servers. */
export function formatMilestones({ p50, p90, p99, all }: Milestones, servers: number): string[] {
  return [p50, p90, p99, all].map((ms) => (servers > 0 ? formatMilestone(ms) : '–'))
}

function when(ms: number | null): string {
  if (ms === null) return 'only after more than a week'
  return ms === 0 ? 'at once' : `within ${formatDuration(ms)}`
}

/** The answer in a sentence, for Synapse, which most servers run. */
export function outageHeadline({ input, runs }: OutageResult, remedy: OutageRemedy): string {
  const backMs = runs.find((run) => run.policy === 'synapse' && run.remedy === remedy)?.backMs
  const remedyText = { none: '', reset: ' and resets', wake: ' and a wake' }[remedy]
  const opening = `After ${formatDuration(input.outageMs)} down${remedyText}`
  if (backMs?.all === 0) return `${opening}, no Synapse server has undelivered messages for you.`
  return `${opening}, half of Synapse servers are back ${when(backMs?.p50 ?? null)}, and all ${when(backMs?.all ?? null)}.`
}

/** Why a remedy leaves some servers behind. */
export function remedyNotices({ policies }: OutageResult, remedy: OutageRemedy): string[] {
  if (remedy === 'reset') return []
  if (remedy === 'wake')
    return [`A wake does not help ${POLICY_LABELS[IGNORES_WAKE]}, which keeps its backoff when it gets a request.`]
  return policies
    .filter(({ gaveUp }) => gaveUp > 0)
    .map(
      ({ policy, gaveUp }) =>
        `${plural(gaveUp, `${POLICY_LABELS[policy]} server`)} gave up, and will only try again after a request from your homeserver.`,
    )
}

export function joinHeadline({ live, runs }: JoinResult): string {
  if (live === 0) return 'No server in this room is alive, so hints only change how often dead servers are tried.'
  const p90 = (hints: string) => when(runs.find((run) => run.hints === hints)?.reachedMs.p90 ?? null)
  return `With hints, 90% of ${plural(live, 'live server')} are reached ${p90('honest')}; without, ${p90('none')}.`
}
