import { printable } from '../../../shared/basics/text.ts'
import type { More, RoomReport } from '../../../shared/rooms/report.ts'
import { BETTER_LINK, problemsIn } from '../../../shared/rooms/wording.ts'
import { CopyButton } from '../../components/copy.tsx'
import { Panel } from '../../components/panel.tsx'
import { Problem } from '../server/findings.tsx'
import { MorePanel } from './more-panel.tsx'
import classes from './room.module.css'
import { ServersPanel } from './servers-panel.tsx'
import type { Subject } from './store.ts'
import { TracePanel } from './trace-panel.tsx'

interface Props {
  subject: Subject
  report: RoomReport
  nextTest: More['needs'] | null
  isFinal: boolean
}

/** A report's panels, the next step's first. */
export function RoomBody({ subject, report, nextTest, isFinal }: Props) {
  const { betterLink, notes, question } = report
  const problems = problemsIn(report)
  const panelsOf = (severity: string) =>
    problems.filter((one) => one.severity === severity).map((one) => <Problem key={one.code} finding={one} />)
  const more = isFinal && <MorePanel {...{ subject, report }} primary={nextTest} />
  return (
    <>
      {betterLink !== null && (
        <Panel title={BETTER_LINK} actions={<CopyButton labelled isPrimary label="Copy link" text={betterLink} />}>
          <code className={classes.link}>{betterLink}</code>
        </Panel>
      )}
      {nextTest !== null && more}
      {panelsOf('error')}
      <ServersPanel report={report} realm={subject.account.realm} />
      {panelsOf('warning')}
      {isFinal && question === 'joined' && <TracePanel report={report} realm={subject.account.realm} />}
      {nextTest === null && more}
      {isFinal && notes.length > 0 && (
        <Panel title="Notes">
          <ul className={classes.notes}>
            {notes.map((note) => (
              <li key={note}>{printable(note)}</li>
            ))}
          </ul>
        </Panel>
      )}
    </>
  )
}
