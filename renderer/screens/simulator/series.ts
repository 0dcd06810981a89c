import type { SimulatedCurve, JoinResult, OutageResult, OutageRemedy } from '../../../shared/api/simulator.ts'
import { HINT_LABELS, POLICY_LABELS } from '../../../shared/simulator/scenarios.ts'
import { formatMilestones } from '../../../shared/simulator/summary.ts'

const points = (curve: SimulatedCurve, scale = 1) => curve.map(({ atMs, value }) => ({ x: atMs, y: value * scale }))

/** Tuwunel and lying hints are dashed, because they mostly lie on top of the series before them. */
export function outageSeries({ input, runs, policies }: OutageResult, remedy: OutageRemedy) {
  const style = (policy: keyof typeof POLICY_LABELS) => ({ label: POLICY_LABELS[policy], dashed: policy === 'tuwunel' })
  const chosen = runs.filter((run) => run.remedy === remedy)
  return {
    rows: chosen.map((run) => ({
      ...style(run.policy),
      times: formatMilestones(run.backMs, input.servers),
      count: run.notBack,
    })),
    back: chosen.map((run) => ({ ...style(run.policy), points: points(run.shareBack, 100) })),
    undelivered: chosen.map((run) => ({ ...style(run.policy), points: points(run.roomsStillOwed) })),
    intervals: policies.map(({ policy, intervalsMs }) => ({
      ...style(policy),
      points: intervalsMs.map((ms, index) => ({ x: index + 1, y: ms })),
    })),
  }
}

export function joinSeries({ live, runs }: JoinResult) {
  const style = (hints: keyof typeof HINT_LABELS) => ({ label: HINT_LABELS[hints], dashed: hints === 'lying' })
  return {
    rows: runs.map((run) => ({
      ...style(run.hints),
      times: formatMilestones(run.reachedMs, live),
      count: run.deadAttempts,
    })),
    reached: runs.map((run) => ({ ...style(run.hints), points: points(run.shareReached, 100) })),
    attempts: runs.map((run) => ({ ...style(run.hints), points: points(run.deadAttemptsSoFar) })),
  }
}
