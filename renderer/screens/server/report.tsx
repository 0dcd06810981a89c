import type { Viewpoint } from '../../../shared/api/check.ts'
import type { PairReport } from '../../../shared/between/report.ts'
import { pathOf } from '../../../shared/check/path.ts'
import type { CheckReport } from '../../../shared/check/report.ts'
import { blamedServer, type Finding } from '../../../shared/findings/finding.ts'
import { Waterfall } from '../../charts/waterfall.tsx'
import { Callout } from '../../components/callout.tsx'
import { Panel } from '../../components/panel.tsx'
import { isUnderWay } from './between/store.ts'
import type { Pair } from './between/use-pair.ts'
import { WayOutOffer } from './between/way-out-offer.tsx'
import { ChangeList } from './change-list.tsx'
import { Endpoints } from './endpoints.tsx'
import { Problem, Remarks } from './findings.tsx'
import { PathDiagram } from './path-diagram.tsx'
import { PrivateAddress } from './private-address.tsx'
import classes from './server.module.css'
import { timedSteps } from './timed-steps.ts'
import { WhatWorks } from './what-works.tsx'

interface Props {
  report: CheckReport
  pair: Pair
  /** The test between two servers that this check is part of, whose findings stand above. */
  whole: PairReport | null
  onCheck: (options: Viewpoint & { thorough?: boolean }) => void
}

export function Report({ report, pair, whole, onCheck }: Props) {
  const { server, steps, findings, notes, changes, endpoints, verdict, conclusive } = report
  const hasRun = steps.length > 0
  const tested = whole?.checks.find((check) => check.server === server)
  const isDisproved = conclusive && tested?.conclusive === false
  const hidden = conclusive ? undefined : findings.find(({ code }) => code === 'address.private')
  const isAbove = ({ code }: Finding) =>
    whole?.findings.some((one) => one.code === code && blamedServer(one) === server && one.severity !== 'info')
  const isRemark = (finding: Finding) => finding.severity === 'info' || (isDisproved && !isAbove(finding))
  const problems = findings.filter((finding) => !isRemark(finding) && finding !== hidden && !isAbove(finding))
  const isUntested = hasRun && conclusive && !pair.report && !isUnderWay(pair.run)
  const hasPassed = verdict !== 'failing'
  return (
    <>
      {tested && (
        <div className={classes.section}>
          <h2>From this computer</h2>
          {tested.summary}
        </div>
      )}
      {hidden && <PrivateAddress finding={hidden} pair={pair} onCheck={onCheck} />}
      {hasRun && (
        <WhatWorks
          report={{ ...report, capabilities: tested?.capabilities ?? report.capabilities }}
          onThorough={() => onCheck({ thorough: true })}
        />
      )}
      {isUntested && hasPassed && <WayOutOffer pair={pair} hasPassed />}
      {hasRun && <PathDiagram stops={pathOf(server, steps, findings, conclusive && !isDisproved)} />}
      {problems.map((finding) => (
        <Problem key={finding.code} finding={finding} />
      ))}
      {isUntested && !hasPassed && <WayOutOffer pair={pair} hasPassed={false} />}
      {changes && (changes.items.length > 0 || !hasPassed) && <ChangeList changes={changes} />}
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
            <Remarks findings={findings.filter(isRemark)} />
          </div>
        </div>
      )}
    </>
  )
}
