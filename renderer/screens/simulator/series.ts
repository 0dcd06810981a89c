import {
  HintHonesty,
  PolicyName,
  type JoinResult,
  type OutageRemedy,
  type OutageResult,
  type SimulatedCurve,
} from '../../../shared/api/simulator.ts'
import { POLICY_LABELS } from '../../../shared/simulator/scenarios.ts'
import { formatMilestones, shownRuns } from '../../../shared/simulator/summary.ts'
import { seriesColor } from '../../theme/tones.ts'

const points = (curve: SimulatedCurve, scale = 1) => curve.map(({ atMs, value }) => ({ x: atMs, y: value * scale }))

/** Tuwunel and lying hints are dashed, because they often lie on top of an earlier series. */
export function outageSeries({ input, runs, policies }: OutageResult, remedy: OutageRemedy) {
  const style = (policy: PolicyName) => ({
    label: POLICY_LABELS[policy],
    color: seriesColor(PolicyName.options.indexOf(policy)),
    dashed: policy === 'tuwunel',
  })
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

/** A run has the same colour whichever others are shown. */
export function joinSeries(result: JoinResult) {
  const style = ({ hints, label }: { hints: HintHonesty; label: string }) => ({
    label,
    color: seriesColor(HintHonesty.options.indexOf(hints)),
    dashed: hints === 'lying',
  })
  const runs = shownRuns(result)
  return {
    rows: runs.map((run) => ({
      ...style(run),
      times: formatMilestones(run.reachedMs, result.live),
      count: run.deadAttempts,
    })),
    reached: result.live > 0 ? runs.map((run) => ({ ...style(run), points: points(run.shareReached, 100) })) : [],
    attempts: runs.map((run) => ({ ...style(run), points: points(run.deadAttemptsSoFar) })),
  }
}
