import { Checkbox, SegmentedControl } from '@mantine/core'
import { OutageRemedy, type OutageResult } from '../../../shared/api/simulator.ts'
import { OUTAGE_DEFAULTS, REMEDY_LABELS } from '../../../shared/simulator/scenarios.ts'
import { outageHeadline, remedyNotices } from '../../../shared/simulator/summary.ts'
import { useCommand } from '../../api/queries.ts'
import { TimeSeries } from '../../charts/index.tsx'
import { Notices } from '../../components/callout.tsx'
import { Panel, PanelGrid } from '../../components/panel.tsx'
import { ScenarioForm, useSimulator } from './scenario-form.tsx'
import { MilestoneTable, ScenarioPage } from './scenario-page.tsx'
import { outageSeries } from './series.ts'
import classes from './simulator.module.css'

const REMEDIES = OutageRemedy.options.map((value) => ({ value, label: REMEDY_LABELS[value] }))

const DETAILS: Record<OutageRemedy, string> = {
  none: 'Your homeserver sends nothing after the outage, so each other server waits until its backoff ends.',
  reset: 'You ask the other admins to reset their backoff for your homeserver, and some of them do.',
  wake: 'Your homeserver sends each other server a signed, empty transaction, which makes most of them retry at once.',
}

export function OutageScenario() {
  const input = useSimulator((state) => state.outage)
  const remedy = useSimulator((state) => state.remedy)
  const query = useCommand('simulator.outage', input)

  const form = (
    <ScenarioForm input={input} defaults={OUTAGE_DEFAULTS} onSubmit={(outage) => useSimulator.setState({ outage })}>
      {({ draft, box, change }) => (
        <>
          <Checkbox
            className={classes.wide}
            size="xs"
            label="Servers retry when due"
            description="Otherwise only with their next message"
            checked={draft.periodicWakeUp}
            onChange={(event) => change({ periodicWakeUp: event.currentTarget.checked })}
          />
          {(['outageMs', 'servers', 'resetShare', 'resetAfterMs', 'messagesPerDay'] as const).map(box)}
        </>
      )}
    </ScenarioForm>
  )

  return (
    <ScenarioPage
      scenario="outage"
      prompt="Your homeserver was down. When do the other servers reach it again?"
      detail={DETAILS[remedy]}
      query={query}
      headline={(result) => outageHeadline(result, remedy)}
      form={form}
    >
      {(result) => <OutageCharts result={result} remedy={remedy} />}
    </ScenarioPage>
  )
}

function OutageCharts({ result, remedy }: { result: OutageResult; remedy: OutageRemedy }) {
  const { rows, back, undelivered, intervals } = outageSeries(result, remedy)
  return (
    <>
      <SegmentedControl
        size="xs"
        aria-label="After the outage"
        data={REMEDIES}
        value={remedy}
        onChange={(value) => useSimulator.setState({ remedy: value })}
      />
      <Panel title="Servers back" hint="Simulated, from the end of the outage" png>
        <TimeSeries label="The share of servers back over time" series={back} y="percent" legend={false} />
        <MilestoneTable subject="Policy" counted="Not back" rows={rows} />
      </Panel>
      <Notices notices={remedyNotices(result, remedy)} />
      <PanelGrid minWidth={340}>
        <Panel title="Catch-up" hint="Simulated rooms with undelivered messages" png>
          <TimeSeries label="Rooms with undelivered messages over time" series={undelivered} height={160} />
        </Panel>
        <Panel title="Retry intervals" hint="Simulated median at each failure" png>
          <TimeSeries
            label="The retry interval after each failure"
            series={intervals}
            x="count"
            y="duration"
            height={160}
            empty="No server tried to reach you during the outage."
          />
        </Panel>
      </PanelGrid>
    </>
  )
}
