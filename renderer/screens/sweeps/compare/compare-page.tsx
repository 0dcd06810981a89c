import { useMemo } from 'react'
import { compareSweeps } from '../../../../shared/sweep/replay/compare.ts'
import { frameAt } from '../../../../shared/sweep/replay/frame.ts'
import type { SweepReport } from '../../../../shared/sweep/sweep.ts'
import { Page } from '../../../components/page.tsx'
import { Loaded } from '../../../components/placeholders.tsx'
import { DemoLabel } from '../../../components/state-badge.tsx'
import { GridLegend } from '../grid/grid-legend.tsx'
import { ALL_SWEEPS } from '../paths.ts'
import { ReplayBar } from '../replay/replay-bar.tsx'
import { usePlayback } from '../replay/use-playback.ts'
import { CancelButton } from '../sweep-actions.tsx'
import { useFilter } from '../use-filter.ts'
import { useSweep, useTimeline } from '../use-sweep.ts'
import { ChangesPanel } from './changes-panel.tsx'
import { RacePanels } from './race-panels.tsx'
import { SidePanel } from './side-panel.tsx'
import { answerFor, sideLabels, type Pair, type Side } from './wording.ts'
import classes from '../sweeps.module.css'

export function ComparePage({ ids }: { ids: Pair<number> }) {
  const first = useSweep(ids[0])
  const second = useSweep(ids[1])
  if (first.data && second.data) return <CompareView first={first.data} second={second.data} />
  return (
    <Page title="Compare" parent={ALL_SWEEPS}>
      <Loaded query={first.data ? second : first}>{() => null}</Loaded>
    </Page>
  )
}

function useSide(report: SweepReport): Side {
  return { sweep: report.sweep, network: report.network, timeline: useTimeline(report) }
}

function CompareView({ first, second }: { first: SweepReport; second: SweepReport }) {
  const sides = [useSide(first), useSide(second)] as const
  const running = sides.find(({ timeline }) => timeline.live)?.sweep
  const comparison = useMemo(() => compareSweeps(first, second), [first, second])
  const { headline, rest } = answerFor(sides, comparison)
  return (
    <Page
      title="Compare"
      parent={ALL_SWEEPS}
      badges={sides.some(({ sweep }) => sweep.realm === 'demo') && <DemoLabel />}
      detail={`“${first.sweep.name}” and “${second.sweep.name}”, each from its own start`}
      actions={running && <CancelButton sweep={running} />}
      answer={
        <>
          <b>{headline}</b> {rest}
        </>
      }
    >
      <Race sides={sides} labels={sideLabels(sides)} />
      {!running && <ChangesPanel comparison={comparison} realm={second.sweep.realm} />}
    </Page>
  )
}

/** Both sweeps at the same time after their starts. */
function Race({ sides, labels }: { sides: Pair<Side>; labels: Pair<string> }) {
  const [{ timeline: first }, { timeline: second }] = sides
  const playback = usePlayback([first, second])
  const controls = useFilter()
  const { atMs } = playback
  const frames = useMemo(() => [frameAt(first, atMs), frameAt(second, atMs)] as const, [first, second, atMs])
  return (
    <>
      <ReplayBar playback={playback} />
      <div className={classes.pair}>
        {([0, 1] as const).map((side) => (
          <SidePanel
            key={side}
            label={labels[side]}
            sweep={sides[side].sweep}
            frame={frames[side]}
            other={side === 0 ? second : first}
            controls={controls}
          />
        ))}
      </div>
      <div className={classes.sharedLegend}>
        <GridLegend frames={frames} controls={controls} />
      </div>
      <RacePanels atMs={atMs} first={first} second={second} firstLabel={labels[0]} secondLabel={labels[1]} />
    </>
  )
}
