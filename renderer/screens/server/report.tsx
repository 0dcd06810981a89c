import type { CheckReport } from '../../../shared/check/report.ts'
import { pathOf } from '../../../shared/check/path.ts'
import { Waterfall } from '../../charts/waterfall.tsx'
import { Callout } from '../../components/callout.tsx'
import { Panel } from '../../components/panel.tsx'
import { ChangeList } from './change-list.tsx'
import { Endpoints } from './endpoints.tsx'
import { Problem, Remarks } from './findings.tsx'
import { PathDiagram } from './path-diagram.tsx'
import classes from './server.module.css'
import { timedSteps } from './timed-steps.ts'
import { WhatWorks } from './what-works.tsx'

export function Report({ report, onThorough }: { report: CheckReport; onThorough: () => void }) {
  const { server, steps, findings, notes, changes, endpoints } = report
  const hasRun = steps.length > 0
  const problems = findings.filter(({ severity }) => severity !== 'info')
  return (
    <>
      {hasRun && <WhatWorks report={report} onThorough={onThorough} />}
      {hasRun && <PathDiagram stops={pathOf(server, steps, findings)} />}
      {problems.map((finding) => (
        <Problem key={finding.code} finding={finding} />
      ))}
      {changes && (changes.items.length > 0 || report.verdict === 'failing') && <ChangeList changes={changes} />}
      {notes.length > 0 && (
        <Callout state="info" title="Other servers may see something else">
          {notes.join(' ')}
        </Callout>
      )}
      {hasRun && (
        <div className={classes.columns}>
          <div>{endpoints.length > 0 && <Endpoints endpoints={endpoints} />}</div>
          <div>
            <Panel title="Timing" png>
              <Waterfall steps={timedSteps(steps)} />
            </Panel>
            <Remarks findings={findings.filter(({ severity }) => severity === 'info')} />
          </div>
        </div>
      )}
    </>
  )
}
