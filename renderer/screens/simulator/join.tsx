import { Checkbox, NativeSelect } from '@mantine/core'
import type { JoinResult } from '../../../shared/api/simulator.ts'
import { plural, printable } from '../../../shared/basics/text.ts'
import { JOIN_DEFAULTS } from '../../../shared/simulator/scenarios.ts'
import { HINT_SOURCE_DETAILS, joinHeadline } from '../../../shared/simulator/summary.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { useCommand } from '../../api/queries.ts'
import { TimeSeries } from '../../charts/index.tsx'
import { Notices } from '../../components/callout.tsx'
import { Panel } from '../../components/panel.tsx'
import { ScenarioForm, useSimulator } from './scenario-form.tsx'
import { MilestoneTable, ScenarioPage } from './scenario-page.tsx'
import { joinSeries } from './series.ts'
import classes from './simulator.module.css'

/** A chosen sweep that has since been deleted stays in the list, so that the choice can be seen and changed. */
function roomChoices(sweeps: readonly Sweep[], chosenId: number | null) {
  const recorded = sweeps.map(({ id, name, realm }) => ({
    value: String(id),
    label: `Sweep ${id}: ${printable(name)}${realm === 'demo' ? ' (demo)' : ''}`,
  }))
  const isGone = chosenId !== null && !sweeps.some(({ id }) => id === chosenId)
  const gone = isGone ? [{ value: String(chosenId), label: `Sweep ${chosenId}` }] : []
  return [{ value: '', label: 'A generated room' }, ...recorded, ...gone]
}

function detailOf(result: JoinResult | undefined): string {
  const general = 'Retry hints (MSC4136) put the servers that are likely alive first.'
  if (!result) return general
  const { hintSource, dead } = result
  if (hintSource === 'none' && dead > 0) return `${general} Choose “Assume hints” to see what they could save at best.`
  return `${general} ${HINT_SOURCE_DETAILS[hintSource]}`
}

export function JoinScenario() {
  const input = useSimulator((state) => state.join)
  const sweeps = useCommand('sweeps.list', null)
  // A sweep that was running, or has been resumed, has more servers to simulate once it ends.
  const version = sweeps.data?.find(({ id }) => id === input.sweepId)?.finishedAt
  const query = useCommand('simulator.join', input, { version })

  const form = (
    <ScenarioForm input={input} defaults={JOIN_DEFAULTS} onSubmit={(join) => useSimulator.setState({ join })}>
      {({ draft, box, change }) => (
        <>
          <NativeSelect
            className={classes.wide}
            size="xs"
            label="Room"
            data={roomChoices(sweeps.data ?? [], draft.sweepId)}
            value={draft.sweepId?.toString() ?? ''}
            error={sweeps.error?.message}
            onChange={({ currentTarget: { value } }) =>
              change({ sweepId: value === '' ? null : Number(value), assumeHints: false })
            }
          />
          {draft.sweepId !== null && (
            <Checkbox
              className={classes.wide}
              size="xs"
              label="Assume hints"
              description="A week for every dead server, in place of the sweep’s hints"
              checked={draft.assumeHints}
              onChange={(event) => change({ assumeHints: event.currentTarget.checked })}
            />
          )}
          {draft.sweepId === null && (['servers', 'deadShare', 'timeoutMs'] as const).map(box)}
          {(['concurrency', 'messagesPerDay'] as const).map(box)}
        </>
      )}
    </ScenarioForm>
  )

  return (
    <ScenarioPage
      scenario="join"
      prompt="You join a large room. How soon are its live servers reached?"
      detail={detailOf(query.data)}
      query={query}
      headline={joinHeadline}
      form={form}
    >
      {(result) => <JoinCharts result={result} />}
    </ScenarioPage>
  )
}

function JoinCharts({ result }: { result: JoinResult }) {
  const { rows, reached, attempts } = joinSeries(result)
  return (
    <>
      <Notices notices={result.notices} />
      <Panel title="Live servers reached" hint={`Simulated, of ${plural(result.live, 'live server')}`} png>
        <TimeSeries
          label="The share of live servers reached over time"
          series={reached}
          y="percent"
          legend={false}
          empty="There is no live server to reach."
        />
        <MilestoneTable subject="Hints" counted="Wasted attempts" rows={rows} />
      </Panel>
      {result.dead > 0 && (
        <Panel title="Wasted attempts" hint={`Simulated, on ${plural(result.dead, 'dead server')} over a week`} png>
          <TimeSeries label="Attempts on dead servers over a week" series={attempts} height={160} />
        </Panel>
      )}
    </>
  )
}
