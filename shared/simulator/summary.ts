import type { HintHonesty, JoinResult, Milestones, OutageResult, OutageRemedy } from '../api/simulator.ts'
import { formatCount, plural, sentences } from '../basics/text.ts'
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
    return [`A wake does not help ${POLICY_LABELS[IGNORES_WAKE]}, since no request clears its backoff.`]
  return policies
    .filter(({ gaveUp }) => gaveUp > 0)
    .map(
      ({ policy, gaveUp }) =>
        `${plural(gaveUp, `${POLICY_LABELS[policy]} server`)} gave up, and will only try again after a request from your homeserver.`,
    )
}

/** What the figures do not cover comes before the figures. */
export function joinHeadline(result: JoinResult): string {
  const { live, dead, leftOut, hintSource } = result
  const hasNoHints = hintSource === 'none'
  if (leftOut === 0)
    return sentences(hasNoHints && 'This sweep has no hints, so it cannot show what they save.', joinFigures(result))
  const tried = `${formatCount(live + dead)} of ${plural(live + dead + leftOut, 'server')}`
  return sentences(
    `This sweep tried only ${tried}, so it cannot show what hints save in the whole room.`,
    hasNoHints ? 'None of those has a hint.' : 'The figures are for those alone.',
    joinFigures(result),
  )
}

function joinFigures({ input, live, dead, hintSource, runs }: JoinResult): string {
  const p90 = (hints: HintHonesty) => when(runs.find((run) => run.hints === hints)?.reachedMs.p90 ?? null)
  const reached = (hints: HintHonesty) => `90% of ${plural(live, 'live server')} are reached ${p90(hints)}`
  const hints = hintSource === 'assumed' ? 'assumed hints' : 'hints'

  if (hintSource === 'none') return live === 0 ? 'No server is alive.' : `Without hints, ${reached('none')}.`
  if (live === 0) return `No server is alive, so ${hints} only change how often dead servers are tried.`
  if (dead === 0) return `No server is dead, so hints have nothing to save. Without them, ${reached('none')}.`
  if (live + dead <= input.concurrency)
    return `With or without ${hints}, ${reached('none')}. No server waits for a connection, so the order does not matter.`
  return `With ${hints}, ${reached('honest')}; without, ${p90('none')}.`
}

export const HINT_SOURCE_DETAILS = {
  generated: 'The room and its hints are generated.',
  sweep: 'The servers, their times and their hints come from the sweep.',
  assumed: 'These hints are assumed: the best case, a week for every dead server.',
  none: 'The servers and their times come from the sweep.',
}

/** A room with no hints has nothing to compare. */
export function shownRuns({ hintSource, runs }: JoinResult) {
  const labels = {
    honest: hintSource === 'assumed' ? 'Assumed hints' : 'With hints',
    none: 'Without hints',
    lying: 'Hints that lie',
  }
  return runs
    .filter(({ hints }) => hintSource !== 'none' || hints === 'none')
    .map((run) => ({ ...run, label: labels[run.hints] }))
}
