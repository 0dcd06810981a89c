import type { CheckReport } from '../../../shared/check/report.ts'
import { reachOf, WHAT_WORKS, whatWorks } from '../../../shared/check/what-works.ts'
import { Panel } from '../../components/panel.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { ThoroughButton } from './thorough-button.tsx'
import classes from './what-works.module.css'

export function WhatWorks({ report, onThorough }: { report: CheckReport; onThorough: () => void }) {
  const reach = reachOf(report)
  return (
    <Panel
      title={WHAT_WORKS}
      hint={reach?.note}
      actions={reach && <ThoroughButton server={report.server} onAgreed={onThorough} />}
    >
      <div className={classes.frame}>
        <ul className={classes.capabilities}>
          {whatWorks(report.capabilities).map(({ label, about, state, word }) => (
            <li key={label}>
              <b>{label}</b>
              <StateBadge plain state={state} label={word} />
              <small>{about}</small>
            </li>
          ))}
        </ul>
      </div>
    </Panel>
  )
}
