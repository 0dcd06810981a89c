import { Loader } from '@mantine/core'
import { Server } from 'lucide-react'
import { messageOf } from '../../../../shared/basics/errors.ts'
import { printable } from '../../../../shared/basics/text.ts'
import { BOTH_DIRECTIONS, describeDestination, DIRECTION_LOOKS } from '../../../../shared/between/report.ts'
import type { DirectionResult, PairResult } from '../../../../shared/between/result.ts'
import { blamedServer } from '../../../../shared/findings/finding.ts'
import type { Report } from '../../../../shared/report/report.ts'
import { findingInPair, type ServerStatus } from '../../../../shared/status/result.ts'
import { Callout } from '../../../components/callout.tsx'
import { Panel } from '../../../components/panel.tsx'
import { StateBadge, StateIcon } from '../../../components/state-badge.tsx'
import { PastTime } from '../../../components/time.tsx'
import type { ActionScope } from '../../../report/action-button.tsx'
import { ReportView } from '../../../report/report-view.tsx'
import { isConnected } from '../../homeserver/store.ts'
import { ForgetButton } from '../status-section.tsx'
import { OtherServerButton } from './other-server-form.tsx'
import type { PairServers, PairState } from './store.ts'
import classes from './between.module.css'

interface Props {
  pair: PairState
  status: ServerStatus | undefined
  report: Report | null
  primary: ServerStatus['next'] | undefined
}

function PairView({ pair, status, result, report, primary }: Props & { result: PairResult; report: Report }) {
  const { servers, standing, verdict } = result
  const { subject } = pair
  const isResetInHeader = primary !== 'handover' && primary?.command === 'reset'
  const scope: ActionScope = {
    realm: subject.realm,
    homeservers: isResetInHeader ? [] : pair.homeservers.filter(isConnected),
    server: { pair },
  }
  const peers = servers.filter((name) => name !== subject.server)
  const faultOfCheck = status?.faults.find((one) => one.source === 'check' && findingInPair(status, one))

  const directions = (
    <Panel
      title={BOTH_DIRECTIONS}
      hint={
        <>
          Tested <PastTime at={result.finishedAt} />
        </>
      }
      actions={
        <>
          {verdict === 'failing' && (
            <ForgetButton subject={subject} fault={faultOfCheck ?? { source: 'between', peers }} />
          )}
          <OtherServerButton pair={pair} label="Another server…" action="Test" />
        </>
      }
    >
      <Directions servers={servers} report={result} />
      {standing && <p className={classes.standing}>{printable(describeDestination(standing, result.startedAt))}</p>}
    </Panel>
  )
  // This server's own check follows in full.
  return (
    <ReportView
      {...{ report, scope, primary }}
      drawings={{ directions, checks: null }}
      raised={['handover']}
      untestedTitle="Not tested between the two servers"
    />
  )
}

/** Both directions, and what was found between the two servers. Nothing until they have been tested. */
export function PairSection({ pair, status, report, primary }: Props) {
  const { run } = pair
  if (run?.kind === 'running') {
    return (
      <Panel title={BOTH_DIRECTIONS} hint="A homeserver waits up to 10 s for another.">
        <Directions servers={run.servers} report={null} />
      </Panel>
    )
  }
  const failure = run?.kind === 'failed' && (
    <Callout state="error" title="The two servers could not be tested">
      {messageOf(run.error)}
    </Callout>
  )
  return (
    <>
      {failure}
      {report && pair.report && <PairView {...{ pair, status, report, primary }} result={pair.report} />}
    </>
  )
}

function End({ name, report }: { name: string; report: PairResult | null }) {
  const blame = report?.findings.find((one) => blamedServer(one) === name && one.severity === 'error')?.blame
  return (
    <div className={classes.end} data-at-fault={blame && ''}>
      <Server size={20} aria-hidden />
      <b>{printable(name)}</b>
      {blame && (
        <StateBadge plain state="failed" label={blame.isCertain ? 'Its admin must act' : 'Probably at fault'} />
      )}
    </div>
  )
}

interface ArrowProps {
  from: string
  to: string
  points: 'right' | 'left'
  /** Missing while the test runs. */
  direction: DirectionResult | undefined
}

function Arrow({ from, to, points, direction }: ArrowProps) {
  const looks = direction && DIRECTION_LOOKS[direction.status]
  return (
    <li aria-label={`From ${from} to ${to}`} data-state={looks?.state} data-points={points}>
      <div className={classes.line} data-mark={direction?.breaksAt ?? 'middle'}>
        <span className={classes.before} />
        {looks ? <StateIcon state={looks.state} size={20} /> : <Loader size={18} role="img" aria-label="Running" />}
        <span className={classes.after} />
      </div>
      <div className={classes.caption}>
        {looks ? <b>{looks.word}.</b> : 'Testing…'} {direction && printable(direction.detail)}
      </div>
    </li>
  )
}

/** The two servers with an arrow each way. A break is marked at the end where it is. */
function Directions({ servers: [a, b], report }: { servers: PairServers; report: PairResult | null }) {
  return (
    <div className={classes.diagram}>
      <End name={a} report={report} />
      <ul className={classes.arrows}>
        <Arrow from={a} to={b} points="right" direction={report?.directions[0]} />
        <Arrow from={b} to={a} points="left" direction={report?.directions[1]} />
      </ul>
      <End name={b} report={report} />
    </div>
  )
}
