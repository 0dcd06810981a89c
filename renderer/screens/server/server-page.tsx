import { Stethoscope } from 'lucide-react'
import { useRef } from 'react'
import { messageOf } from '../../../shared/basics/errors.ts'
import { printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { pathOf } from '../../../shared/check/path.ts'
import type { CheckResult } from '../../../shared/check/result.ts'
import { isFailing } from '../../../shared/homeserver/destination.ts'
import { Callout } from '../../components/callout.tsx'
import { Page, Summary } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { ServerHistory } from '../../components/server-history.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import { PastTime } from '../../components/time.tsx'
import { previousPath } from '../../shell/hash-location.ts'
import { DestinationState } from '../homeserver/cells.tsx'
import { homeserverPath } from '../homeserver/paths.ts'
import { StatusNotices } from '../homeserver/status-notices.tsx'
import { sweepBreadcrumb } from '../sweeps/paths.ts'
import { PairSection } from './between/pair-section.tsx'
import { isUnderWay } from './between/store.ts'
import { CheckSection } from './check-section.tsx'
import { OtherRecords, RecordDetails, RecordPanel } from './destination/panels.tsx'
import type { LinkedDestination } from './destination/use-record.ts'
import { PathDiagram } from './path-diagram.tsx'
import { startCheck, type CheckRunOptions } from './store.ts'
import type { ServerInRealm } from './subject.ts'
import { Actions, Tools } from './toolbar.tsx'
import { useServerPageData, type ServerPageData } from './use-page-data.ts'
import { VerdictBadge } from './verdict-badge.tsx'

function CheckDetails({ report }: { report: CheckResult | null }) {
  if (!report) return 'Not checked yet'
  const { startedAt, finishedAt, software, steps } = report
  if (steps.length === 0) return null
  return (
    <>
      Checked <PastTime at={finishedAt} /> · took {formatDuration(finishedAt - startedAt)}
      {software && ` · ${software.name} ${software.version}`}
    </>
  )
}

function Badges({ data: { check, status, pairResult, record } }: { data: ServerPageData }) {
  if (check?.kind === 'running') return <StateBadge state="running" label="Checking" />
  // Only one badge, for the state that the answer describes.
  if (record && isFailing(record.destination) && status?.verdict?.verdict !== 'failing')
    return <DestinationState backoff={record.destination} />
  return status?.verdict && <VerdictBadge report={status.verdict} isPair={status.verdict === pairResult} />
}

function Answer({ data: { check, pair, record, status } }: { data: ServerPageData }) {
  if (check?.kind === 'running') return 'Following the path that other servers take…'
  if (status?.next?.command === 'reset' && record && isUnderWay(pair.run))
    return `The server answers this computer. Asking ${printable(record.homeserver.serverName)} to reach the server too…`
  return status && <Summary text={status.answer} />
}

/** All that is known of one server. */
export function ServerPage({ subject, origin }: { subject: ServerInRealm; origin: LinkedDestination }) {
  const { server, realm } = subject
  const data = useServerPageData(subject, origin)
  const { check, report, pair, pairResult, record, status } = data
  const isRunning = check?.kind === 'running'
  const isBusy = isRunning || isUnderWay(pair.run)
  const checkButton = useRef<HTMLButtonElement>(null)
  const from = pair.homeservers.find(({ id }) => id === origin.homeserverId)

  function checkWith(options: CheckRunOptions): void {
    startCheck(subject, { ...(options.thorough && check?.viewpoint), ...options })
    // The button that asked goes with the report, and would take the keyboard's focus with it.
    checkButton.current?.focus()
  }

  return (
    <Page
      title={printable(server)}
      parent={
        from
          ? { label: 'Destinations', href: homeserverPath(from.id) }
          : (sweepBreadcrumb(previousPath()) ?? { label: 'Any server', href: '/server' })
      }
      badges={
        <>
          <Badges data={data} />
          {realm === 'demo' && <DemoLabel />}
        </>
      }
      actions={<Actions {...{ data, isBusy, checkButton }} />}
      tools={<Tools data={data} />}
      answer={
        <span role="status">
          <Answer data={data} />
        </span>
      }
      detail={
        isRunning
          ? 'A step that hangs times out within half a minute.'
          : (report ?? record) && <CheckDetails report={report} />
      }
    >
      {check?.kind === 'failed' && (
        <Callout state="error" title="The check could not run">
          {messageOf(check.error)}
        </Callout>
      )}
      {record && <StatusNotices homeserver={record.homeserver} />}
      {record && <RecordPanel record={record} offersReset={!isBusy && status?.next?.command !== 'reset'} />}
      {from && status && !record && (
        <Callout state="info">{printable(from.serverName)} has no destination of this name.</Callout>
      )}
      <OtherRecords records={data.others} />
      {isRunning && <PathDiagram nodes={pathOf(server, check.steps, null)} />}
      {!isRunning && <PairSection pair={pair} />}
      {report && <CheckSection check={report} {...{ pair, pairResult }} onCheck={checkWith} />}
      {!isRunning && !report && !record && (
        <Loaded query={data.stored}>
          {() => (
            <Panel>
              <EmptyState icon={Stethoscope} title="Not checked yet">
                A check examines every address, certificate and key, and the proxy in front, and gives you the fix.
              </EmptyState>
            </Panel>
          )}
        </Loaded>
      )}
      {!isRunning && record && <RecordDetails record={record} />}
      {!isRunning && <ServerHistory server={server} realm={realm} />}
    </Page>
  )
}
