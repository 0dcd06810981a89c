import { Checkbox } from '@mantine/core'
import { CircleCheck } from 'lucide-react'
import { useMemo, useState } from 'react'
import { searchTermOf } from '../../../shared/basics/server-name.ts'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { logAnswer, loggedCauseLabel, logToReport, destinationCauseLabel } from '../../../shared/log/report.ts'
import { targetsOfLog, type LoggedDestination, type LogResult } from '../../../shared/log/result.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'
import { useCommand } from '../../api/queries.ts'
import { HorizontalBars, Lanes, TimeSeries } from '../../charts/index.tsx'
import { CopyButton } from '../../components/copy.tsx'
import { DataTable, SearchInput, type Column } from '../../components/data-table.tsx'
import { NAME_WIDTH } from '../../components/fit-columns.ts'
import { Page } from '../../components/page.tsx'
import { Panel, PanelGrid } from '../../components/panel.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import { formatDateTime } from '../../components/date-formats.ts'
import { Duration, RelativeTime } from '../../components/time.tsx'
import { ReportView } from '../../report/report-view.tsx'
import { causeColor, failureSeries, failureSpans, timeSpan } from './log-series.ts'
import { Deferrals, Skipped, SweepActions } from './preview-parts.tsx'
import { useOpenedRealm } from './store.ts'

const LANES = 10

const LOG_COLUMNS: Column<LoggedDestination>[] = [
  {
    id: 'server',
    header: 'Destination',
    minWidth: NAME_WIDTH,
    width: '1.2fr',
    cell: ({ server }) => <LoggedServer server={server} />,
    sortKey: ({ server }) => server,
  },
  {
    id: 'state',
    header: 'At the end',
    width: 108,
    cell: ({ state }) =>
      state === 'failing' ? (
        <StateBadge plain state="failing" />
      ) : (
        <StateBadge plain state="healthy" label="Recovered" />
      ),
    sortKey: ({ state }) => state,
  },
  {
    id: 'cause',
    header: 'Last cause',
    cell: (row) => <span title={row.detail}>{destinationCauseLabel(row)}</span>,
    sortKey: destinationCauseLabel,
  },
  {
    id: 'failures',
    header: 'Failures',
    width: 84,
    align: 'right',
    cell: ({ failures }) => formatCount(failures),
    sortKey: ({ failures }) => failures,
  },
  {
    id: 'backoff',
    header: 'Backoff',
    dropOrder: 1,
    width: 100,
    align: 'right',
    cell: ({ retryIntervalMs }) => retryIntervalMs !== null && <Duration ms={retryIntervalMs} />,
    sortKey: ({ retryIntervalMs }) => retryIntervalMs,
  },
  {
    id: 'last',
    header: 'Last failure',
    dropOrder: 2,
    width: 124,
    align: 'right',
    cell: ({ lastFailedAt }) => lastFailedAt !== null && <RelativeTime at={lastFailedAt} />,
    sortKey: ({ lastFailedAt }) => lastFailedAt,
  },
]

export function LogPreview({ name, log, notices }: { name: string; log: LogResult; notices: string[] }) {
  const realm = useOpenedRealm()
  const homeservers = useCommand('homeservers.list', null).data ?? []
  const report = useMemo(() => logToReport(log, { formatTime: formatDateTime, inFull: 1 }), [log])
  const [filter, setFilter] = useState('')
  const [onlyFailing, setOnlyFailing] = useState(false)
  const rows = useMemo(() => {
    const words = searchTermOf(filter)
    return log.destinations.filter(
      (row) =>
        (!onlyFailing || row.state === 'failing') &&
        `${row.server} ${destinationCauseLabel(row)}`.toLowerCase().includes(words),
    )
  }, [log, filter, onlyFailing])
  const targets = useMemo(() => targetsOfLog(rows), [rows])

  const [fault, counts] = logAnswer(log)

  const lanes = rows
    .filter(({ timeline }) => timeline?.length)
    .slice(0, LANES)
    .map((row) => ({
      label: <LoggedServer server={row.server} />,
      spans: failureSpans(log, row),
      amount: formatCount(row.failures),
    }))

  const destinations = (
    <>
      <Overview log={log} />
      <Panel
        title="Failure timeline"
        hint={rows.length > LANES && `The ${LANES} destinations below with the most failures`}
        png
      >
        <Lanes
          label="Failure timeline"
          x="date"
          lanes={lanes}
          domain={timeSpan(log)}
          empty="The log gives no time for these failures."
        />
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
  )

  return (
    <Page
      title={name}
      badges={realm === 'demo' && <DemoLabel />}
      answer={
        <>
          <b>{printable(fault)}</b> {counts}
        </>
      }
      detail={`${report.detail ?? ''} Nothing has been sent yet.`}
      tools={
        <CopyButton
          labelled
          label="Copy report"
          text={() => toMarkdown(logToReport(log, { formatTime: formatDateTime }))}
        />
      }
      actions={
        <SweepActions
          label={`Sweep these ${formatCount(targets.length)}`}
          isPrimary={false}
          {...{ name, targets, notices }}
        />
      }
    >
      <Deferrals {...{ name, targets, notices }} />
      <Skipped notices={notices} />
      {report.verdict === 'ok' && report.conclusive && (
        <EmptyState icon={CircleCheck} title="Nothing failed in this log">
          The log shows outbound transactions and inbound requests, and none was refused.
        </EmptyState>
      )}
      <ReportView
        report={report}
        scope={{ realm, homeservers }}
        primary={report.findings[0]?.next ?? report.untested[0]?.action}
        drawings={{ timeline: null, causes: null, destinations }}
      />
    </Page>
  )
}

function Overview({ log }: { log: LogResult }) {
  const series = useMemo(() => failureSeries(log), [log])
  const bars = log.causes.map(({ cause, failures }) => ({
    id: String(cause),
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
          empty="The log gives no time for these failures."
        />
      </Panel>
      <Panel title="Causes" png>
        <HorizontalBars
          label="Failures by cause"
          bars={bars}
          empty="The failures happened before the start of this log."
        />
      </Panel>
    </PanelGrid>
  )
}

function LoggedServer({ server }: { server: string }) {
  return <ServerLink server={server} realm={useOpenedRealm()} />
}
