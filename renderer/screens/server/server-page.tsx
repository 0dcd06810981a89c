import { Stethoscope } from 'lucide-react'
import { useRef } from 'react'
import { messageOf } from '../../../shared/basics/errors.ts'
import { printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { pathOf } from '../../../shared/check/path.ts'
import type { ServerStatus } from '../../../shared/status/result.ts'
import { Callout } from '../../components/callout.tsx'
import { Page, Summary } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { ServerHistory } from '../../components/server-history.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import { StatusBadge } from '../../components/status-badge.tsx'
import { PastTime } from '../../components/time.tsx'
import type { ActionScope } from '../../report/action-button.tsx'
import { previousPath } from '../../shell/hash-location.ts'
import { homeserverPath } from '../homeserver/paths.ts'
import { StatusNotices } from '../homeserver/status-notices.tsx'
import { sweepBreadcrumb } from '../sweeps/paths.ts'
import { PairSection } from './between/pair-section.tsx'
import { isUnderWay } from './between/store.ts'
import { CheckSection } from './check-section.tsx'
import { OtherRecords, RecordDetails, RecordPanel } from './destination/panels.tsx'
import type { LinkedDestination } from './destination/use-record.ts'
import { PathDiagram } from './path-diagram.tsx'
import { LatestEvidence, OtherFaults } from './status-section.tsx'
import { startCheck, type CheckRunOptions } from './store.ts'
import type { ServerInRealm } from './subject.ts'
import { Actions, Tools } from './toolbar.tsx'
import { useServerPageData, type ServerPageData } from './use-page-data.ts'

function Details({ status: { check, at } }: { status: ServerStatus }) {
  if (!check?.steps.length)
    return (
      at !== null && (
        <>
          Last result <PastTime at={at} />
        </>
      )
    )
  const { startedAt, finishedAt, software, resolver } = check
  return (
    <>
      Checked <PastTime at={finishedAt} /> · took {formatDuration(finishedAt - startedAt)}
      {software && ` · ${software.name} ${software.version}`}
      {resolver && ` · through the resolver ${resolver}`}
    </>
  )
}

function Badge({ data: { run, pair, status } }: { data: ServerPageData }) {
  if (run?.kind === 'running' || isUnderWay(pair.run)) return <StateBadge state="running" label="Checking" />
  return status && <StatusBadge condition={status.condition} />
}

function Answer({ data: { run, pair, status } }: { data: ServerPageData }) {
  if (run?.kind === 'running') return 'Following the path that other servers take…'
  if (isUnderWay(pair.run)) return 'Testing both directions…'
  return status && <Summary text={printable(status.headline)} />
}

/** All that is known of one server. */
export function ServerPage({ subject, origin }: { subject: ServerInRealm; origin: LinkedDestination }) {
  const { server, realm } = subject
  const data = useServerPageData(subject, origin)
  const { status, next, reports, run, pair, record, own } = data
  const isRunning = run?.kind === 'running'
  const isResetOffered = next === undefined || (next !== 'handover' && next?.command === 'reset')
  const checkButton = useRef<HTMLButtonElement>(null)
  const from = pair.homeservers.find(({ id }) => id === origin.homeserverId)

  function checkWith(options: CheckRunOptions): void {
    startCheck(subject, { ...(options.thorough && run?.viewpoint), ...options })
    // The button that asked goes with the report, and would take the keyboard's focus with it.
    checkButton.current?.focus()
  }

  const scope: ActionScope = { realm, homeservers: pair.homeservers, server: { pair, check: checkWith } }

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
          <Badge data={data} />
          {realm === 'demo' && <DemoLabel />}
        </>
      }
      actions={<Actions {...{ data, scope, checkButton }} />}
      tools={<Tools data={data} />}
      answer={
        <span role="status">
          <Answer data={data} />
        </span>
      }
      detail={isRunning ? 'A step that hangs times out within half a minute.' : status && <Details status={status} />}
    >
      {run?.kind === 'failed' && (
        <Callout state="error" title="The check could not run">
          {messageOf(run.error)}
        </Callout>
      )}
      {own && <StatusNotices homeserver={own} onSignedIn={() => startCheck(subject)} />}
      {record && <StatusNotices homeserver={record.homeserver} onSignedIn={() => startCheck(subject)} />}
      {record && <RecordPanel record={record} offersReset={!isResetOffered} />}
      {from && status && !record && (
        <Callout state="info">{printable(from.serverName)} has no destination of this name.</Callout>
      )}
      <OtherRecords records={data.others} />
      {isRunning && <PathDiagram nodes={pathOf(server, run.steps, null)} />}
      {!isRunning && status && <OtherFaults {...{ status, scope }} />}
      {!isRunning && <PairSection pair={pair} status={status} report={reports.pair} primary={next} />}
      {!isRunning && status && <LatestEvidence {...{ status, scope }} />}
      {status?.check && reports.check && (
        <CheckSection check={status.check} report={reports.check} pair={status.pair} scope={scope} primary={next} />
      )}
      {!isRunning && !record && !isUnderWay(pair.run) && (!status || (status.at === null && !status.check)) && (
        <Loaded query={data.query}>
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
