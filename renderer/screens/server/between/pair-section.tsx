import { Button } from '@mantine/core'
import { messageOf } from '../../../../shared/basics/errors.ts'
import { printable } from '../../../../shared/basics/text.ts'
import type { PairReport } from '../../../../shared/between/report.ts'
import { describeStanding, pairToReport } from '../../../../shared/between/to-report.ts'
import { BOTH_DIRECTIONS } from '../../../../shared/between/wording.ts'
import { blamedServer } from '../../../../shared/findings/finding.ts'
import { Callout } from '../../../components/callout.tsx'
import { Panel } from '../../../components/panel.tsx'
import { PastTime } from '../../../components/time.tsx'
import { buttonFor, type ActionScope } from '../../../report/action-button.tsx'
import { ReportView } from '../../../report/report-view.tsx'
import { isConnected } from '../../homeserver/store.ts'
import classes from './between.module.css'
import { Directions } from './directions.tsx'
import { OtherServerButton } from './other-server-form.tsx'
import type { Pair } from './use-pair.ts'

function PairView({ pair, result }: { pair: Pair; result: PairReport }) {
  const { servers, standing, reasonFrom } = result
  const report = pairToReport(result, { earlierTests: Infinity })
  const scope: ActionScope = {
    realm: pair.subject.realm,
    // Where the page has a better next step, its header has the reset.
    homeservers: pair.leads ? pair.homeservers.filter(isConnected) : [],
    onReset: () => pair.start(servers),
    server: { pair },
  }
  const isCauseOpen = report.findings.some(
    (finding) => finding.code === 'outbound.unreachable' && [null, reasonFrom].includes(blamedServer(finding)),
  )
  const primary = [
    ...(isCauseOpen ? report.untested.map(({ action }) => action) : []),
    ...report.findings.flatMap(({ severity, next }) => (severity === 'error' && next ? next : [])),
  ].find((action) => buttonFor(action, scope) !== null)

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
          <OtherServerButton pair={pair} label="Another server…" action="Test" />
          <Button variant={primary || !pair.leads ? 'default' : 'filled'} size="xs" onClick={() => pair.start(servers)}>
            Test again
          </Button>
        </>
      }
    >
      <Directions servers={servers} report={result} />
      {standing && <p className={classes.standing}>{printable(describeStanding(standing, result.startedAt))}</p>}
    </Panel>
  )
  // This server's own check follows in full.
  return (
    <ReportView
      {...{ report, scope, primary }}
      drawings={{ directions, checks: null }}
      raised={['handover']}
      untestedTitle="Not tested between the two"
    />
  )
}

/** Both directions, and what was found between the two servers. Nothing until they have been tested. */
export function PairSection({ pair }: { pair: Pair }) {
  const { run, report } = pair
  if (run?.kind === 'running') {
    return (
      <Panel title={BOTH_DIRECTIONS} hint="A homeserver takes up to 10 s to give up on another.">
        <Directions servers={run.servers} report={null} />
      </Panel>
    )
  }
  const failure = run?.kind === 'failed' && (
    <Callout state="error" title="The two could not be tested">
      {messageOf(run.error)}
    </Callout>
  )
  return (
    <>
      {failure}
      {report && <PairView pair={pair} result={report} />}
    </>
  )
}
