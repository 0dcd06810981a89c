import { Checkbox } from '@mantine/core'
import { CircleCheck } from 'lucide-react'
import { useMemo, useState } from 'react'
import { searchTermOf } from '../../../shared/basics/search.ts'
import type { LogSummary } from '../../../shared/inputs/reading.ts'
import {
  describeReading,
  loggedCauseLabel,
  logHeadline,
  targetsOfLog,
  troubleOf,
} from '../../../shared/inputs/log-summary.ts'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { FailureTimeline } from '../../charts/failure-timeline.tsx'
import { HorizontalBars } from '../../charts/horizontal-bars.tsx'
import { TimeSeries } from '../../charts/time-series.tsx'
import { Callout } from '../../components/callout.tsx'
import { DataTable } from '../../components/data-table.tsx'
import { Page } from '../../components/page.tsx'
import { Panel, PanelGrid } from '../../components/panel.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import { SearchInput } from '../../components/search-input.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { Summary } from '../../components/summary.tsx'
import { formatDateTime } from '../../components/time.tsx'
import { LOG_COLUMNS } from './log-columns.tsx'
import { LogFindings, NextButton } from './log-findings.tsx'
import { causeColor, failureSeries, failureSpans, timeSpan } from './log-series.ts'
import { LoggedServer } from './logged-server.tsx'
import classes from './open.module.css'
import { Skipped, SweepActions } from './parts.tsx'
import { useOpenedRealm } from './store.ts'

const LANES = 10

export function LogPreview({ name, log, notices }: { name: string; log: LogSummary; notices: string[] }) {
  const realm = useOpenedRealm()
  const [filter, setFilter] = useState('')
  const [onlyFailing, setOnlyFailing] = useState(false)
  const rows = useMemo(() => {
    const words = searchTermOf(filter)
    return log.destinations.filter(
      (row) =>
        (!onlyFailing || row.state === 'failing') && `${row.server} ${troubleOf(row)}`.toLowerCase().includes(words),
    )
  }, [log, filter, onlyFailing])
  const targets = useMemo(() => targetsOfLog(rows), [rows])

  const lanes = rows
    .filter(({ timeline }) => timeline?.length)
    .slice(0, LANES)
    .map((row) => ({
      label: <LoggedServer server={row.server} />,
      spans: failureSpans(log, row),
      amount: formatCount(row.failures),
    }))

  return (
    <Page
      title={name}
      badges={realm === 'demo' && <DemoLabel />}
      answer={<Summary text={printable(logHeadline(log))} />}
      detail={`${describeReading(log, formatDateTime)} Nothing has been sent yet.`}
      actions={
        <SweepActions
          label={`Sweep these ${formatCount(targets.length)}`}
          isPrimary={false}
          {...{ name, targets, notices }}
        />
      }
    >
      <Skipped notices={notices} />
      <LogFindings findings={log.findings} />
      {log.findings.length === 0 && <NothingFailed log={log} />}
      {log.destinations.length > 0 && (
        <>
          <Overview log={log} />
          <Panel
            title="Failure timeline"
            hint={rows.length > LANES && `The ${LANES} that failed most, of those listed below`}
            png
          >
            <FailureTimeline lanes={lanes} domain={timeSpan(log)} empty="No failure here has a time." />
          </Panel>
          <Panel
            title="Destinations"
            flush
            actions={
              <>
                <Checkbox
                  size="xs"
                  mr="xs"
                  label="Only those still failing"
                  checked={onlyFailing}
                  onChange={() => setOnlyFailing(!onlyFailing)}
                />
                <SearchInput label="Filter by name or cause" value={filter} onChange={setFilter} />
              </>
            }
          >
            <DataTable label="Destinations" rows={rows} columns={LOG_COLUMNS} rowKey={({ server }) => server} />
          </Panel>
        </>
      )}
      {log.findings.length > 0 && log.blindSpots.length > 0 && (
        <Panel title={CANNOT_SHOW}>
          <BlindSpots spots={log.blindSpots} />
        </Panel>
      )}
    </Page>
  )
}

const CANNOT_SHOW = 'What this log cannot show'

function BlindSpots({ spots }: { spots: readonly string[] }) {
  return (
    <ul className={classes.spots}>
      {spots.map((spot) => (
        <li key={spot}>{printable(spot)}</li>
      ))}
    </ul>
  )
}

/** Silence is good news only in a log that would have shown a failure. */
function NothingFailed({ log: { blindSpots, server } }: { log: LogSummary }) {
  if (blindSpots.length > 0) {
    return (
      <Callout
        state="warning"
        title={CANNOT_SHOW}
        action={<NextButton next={{ command: 'check', server }} isPrimary />}
      >
        <BlindSpots spots={blindSpots} />
      </Callout>
    )
  }
  return (
    <EmptyState icon={CircleCheck} title="Nothing failed in this log">
      It shows transactions that went out and requests that came in, and none was refused.
    </EmptyState>
  )
}

function Overview({ log }: { log: LogSummary }) {
  const series = useMemo(() => failureSeries(log), [log])
  const bars = log.causes.map(({ cause, failures }) => ({
    label: loggedCauseLabel(cause),
    value: failures,
    color: causeColor(log, cause),
  }))
  return (
    <PanelGrid>
      <Panel title="Failures over time" hint={series.length > 0 && `In steps of ${formatDuration(log.bucketMs)}`} png>
        <TimeSeries
          label="Failures over time"
          series={series}
          x="date"
          stacked
          stepped
          height={140}
          empty="No failure has a time."
        />
      </Panel>
      <Panel title="Causes" png>
        <HorizontalBars label="Failures by cause" bars={bars} empty="The failures were before this log begins." />
      </Panel>
    </PanelGrid>
  )
}
