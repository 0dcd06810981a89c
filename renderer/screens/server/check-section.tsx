import type { PairReport } from '../../../shared/between/report.ts'
import { pathOf } from '../../../shared/check/path.ts'
import type { CheckReport } from '../../../shared/check/report.ts'
import { checkToReport, isDisproved } from '../../../shared/check/to-report.ts'
import { Waterfall } from '../../charts/waterfall.tsx'
import { Panel } from '../../components/panel.tsx'
import { ReportView } from '../../report/report-view.tsx'
import { isUnderWay } from './between/store.ts'
import type { Pair } from './between/use-pair.ts'
import { Endpoints } from './endpoints.tsx'
import { PathDiagram } from './path-diagram.tsx'
import classes from './server.module.css'
import type { CheckOptions } from './store.ts'
import { timedSteps } from './timed-steps.ts'

interface Props {
  check: CheckReport
  pair: Pair
  /** The test between two servers that this check is part of, whose findings stand above. */
  whole: PairReport | null
  onCheck: (options: CheckOptions) => void
}

/** A check's report, with the path and the timing drawn. */
export function CheckSection({ check, pair, whole, onCheck }: Props) {
  const { server, steps, findings, endpoints, conclusive } = check
  const report = checkToReport(check, { within: whole, hasSecondServer: pair.report !== null || isUnderWay(pair.run) })
  const wayOut = report.untested.find(({ action }) => action.command === 'way-out')?.action
  const [root] = report.findings
  const otherView = root?.code === 'address.private' ? root.remedy.snippets[0]?.action : undefined
  const timing = (
    <Panel title="Timing" png>
      <Waterfall steps={timedSteps(steps)} />
    </Panel>
  )
  return (
    <>
      {whole && (
        <div className={classes.section}>
          <h2>From this computer</h2>
          {report.headline}
        </div>
      )}
      <ReportView
        report={report}
        scope={{ realm: pair.subject.realm, homeservers: pair.homeservers, server: { pair, check: onCheck } }}
        primary={pair.leads && !pair.report ? (otherView ?? wayOut) : null}
        drawings={{
          path: <PathDiagram stops={pathOf(server, steps, findings, conclusive && !isDisproved(check, whole))} />,
          endpoints: (
            <div className={classes.columns}>
              <Endpoints endpoints={endpoints} />
              {timing}
            </div>
          ),
        }}
      />
      {steps.length > 0 && endpoints.length === 0 && timing}
    </>
  )
}
