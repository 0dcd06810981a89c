import { useCallback, useMemo, useState } from 'react'
import { Button } from '@mantine/core'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { filterEntries } from '../../../shared/sweep/filter.ts'
import { frameAt } from '../../../shared/sweep/frame.ts'
import { endedPartial } from '../../../shared/sweep/partial.ts'
import type { Sweep, SweepResult } from '../../../shared/sweep/sweep.ts'
import type { Timeline } from '../../../shared/sweep/timeline.ts'
import { Callout } from '../../components/callout.tsx'
import { SearchInput } from '../../components/data-table.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { SweepNotices } from '../../components/sweep-notices.tsx'
import { DateTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { useRememberedPageScroll } from '../../components/use-remembered.ts'
import { AttemptDrawer } from './attempt-drawer.tsx'
import { DeferredNotice } from './deferrals.tsx'
import { Counters, GridLegend, useFilter } from './filter-controls.tsx'
import { gridHeight } from './grid/layout.ts'
import { SweepGrid } from './grid/sweep-grid.tsx'
import { ChartTabs } from './panels/chart-tabs.tsx'
import { ReachedPanel } from './panels/time-panels.tsx'
import { ALL_SWEEPS } from './paths.ts'
import { ReplayBar } from './replay/replay-bar.tsx'
import { usePlayback } from './replay/use-playback.ts'
import { ServersTable } from './servers-table.tsx'
import { SweepActions } from './sweep-actions.tsx'
import { SweepBadges } from './sweep-badges.tsx'
import { showWhatHintsSave } from './sweep-commands.ts'
import { useSweep, useTimeline } from './use-sweep.ts'
import { sweepAnswer, orderLabel, queueHint } from './wording.ts'
import classes from './sweeps.module.css'

/** Beyond this many servers the grid needs the page's whole width. */
const WIDE_GRID_FROM = 20_000

export function SweepPage({ id }: { id: number }) {
  const query = useSweep(id)
  if (query.data) return <SweepView result={query.data} reload={query.refetch} />
  return (
    <Page title={`Sweep ${id}`} parent={ALL_SWEEPS}>
      <Loaded query={query}>{() => null}</Loaded>
    </Page>
  )
}

function SweepView({ result, reload }: { result: SweepResult; reload: () => unknown }) {
  const { sweep } = result
  const timeline = useTimeline(result)
  useRememberedPageScroll()
  const { headline, rest } = useMemo(() => sweepAnswer(timeline), [timeline])
  return (
    <Page
      title={sweep.name}
      parent={ALL_SWEEPS}
      badges={<SweepBadges sweep={sweep} />}
      actions={<SweepActions result={result} onSchedulesChanged={reload} />}
      answer={
        <>
          <b>{headline}</b> {rest}
        </>
      }
      detail={
        <>
          <DateTime at={sweep.startedAt} /> · {orderLabel(result)} ·{' '}
          {sweep.origin === null ? 'Unsigned' : `Signed as ${sweep.origin}`}
        </>
      }
    >
      <SweepNotices report={result} />
      {sweep.status !== 'running' && sweep.counts.deferred > 0 && <DeferredNotice result={result} />}
      <HintsOffer result={result} />
      <Replay sweep={sweep} timeline={timeline} />
    </Page>
  )
}

/** Everything here is drawn from one frame, so it all shows the same instant. */
function Replay({ sweep, timeline }: { sweep: Sweep; timeline: Timeline }) {
  const playback = usePlayback([timeline])
  const controls = useFilter()
  const [opened, setOpened] = useState<number | null>(null)
  const close = useCallback(() => setOpened(null), [])
  const frame = useMemo(() => frameAt(timeline, playback.atMs), [timeline, playback.atMs])
  const picked = useMemo(() => filterEntries(frame, controls.filter), [frame, controls.filter])
  const isWide = sweep.total > WIDE_GRID_FROM
  const height = gridHeight(sweep.total)
  const search = (
    <SearchInput
      label="Find a server or cause"
      width={190}
      value={controls.filter.search}
      onChange={controls.setSearch}
    />
  )

  return (
    <>
      <ReplayBar playback={playback} />
      <Counters frame={frame} isDeep={sweep.deep} controls={controls} />
      <div className={classes.lead} data-wide={isWide ? '' : undefined}>
        <Panel title="Queue" hint={queueHint(controls.filter, picked.length)} actions={search} png>
          <SweepGrid frame={frame} picked={picked} height={height} onOpen={setOpened} />
          <GridLegend frames={[frame]} controls={controls} />
        </Panel>
        <ReachedPanel frame={frame} height={isWide ? 234 : height + 22} />
      </div>
      <ChartTabs frame={frame} isDeep={sweep.deep} controls={controls} />
      <ServersTable frame={frame} entries={picked} sweep={sweep} controls={controls} onOpen={setOpened} />
      <AttemptDrawer sweep={sweep} destination={timeline.entries[opened ?? -1]?.destination} onClose={close} />
    </>
  )
}

/** The demo's next step: the same room again, as a join without hints would go through it. */
function HintsOffer({ result: { sweep, destinations } }: { result: SweepResult }) {
  const show = useAction(() => showWhatHintsSave(sweep))
  if (sweep.realm !== 'demo' || sweep.imported || sweep.order !== 'hints' || endedPartial(sweep)) return null
  const hinted = destinations.filter(({ hintMs }) => hintMs > 0).length
  if (hinted === 0 || sweep.counts.deferred > 0) return null

  const action = (
    <Button size="xs" disabled={sweep.status === 'running'} loading={show.pending} onClick={show.run}>
      See what hints save
    </Button>
  )
  return (
    <Callout state="info" title="Hints move servers that are probably dead to the end" action={action}>
      {formatCount(hinted)} of {plural(sweep.total, 'server')} came with a retry hint. Without hints, live servers wait
      in the queue behind dead ones.
    </Callout>
  )
}
