import { Button, Popover } from '@mantine/core'
import { History, Mail } from 'lucide-react'
import { messageOf } from '../../../../shared/basics/errors.ts'
import { printable } from '../../../../shared/basics/text.ts'
import type { Handover, PairReport } from '../../../../shared/between/report.ts'
import { BOTH_DIRECTIONS, problemsIn, remarksOn } from '../../../../shared/between/wording.ts'
import { Callout } from '../../../components/callout.tsx'
import { CodeBlock, CopyButton } from '../../../components/copy.tsx'
import { Panel } from '../../../components/panel.tsx'
import { PastTime } from '../../../components/time.tsx'
import { Disclosure } from '../disclosure.tsx'
import { Problem } from '../findings.tsx'
import { ResultRow } from '../result-row.tsx'
import classes from './between.module.css'
import { Directions } from './directions.tsx'
import { nextStepOf } from './next-step.tsx'
import { OtherServerForm } from './other-server-form.tsx'
import type { Pair } from './use-pair.ts'

function Actions({ pair, report }: { pair: Pair; report: PairReport }) {
  const hasNextStep = report.findings.some((finding) => nextStepOf(pair, report, finding) !== null)
  return (
    <>
      <Popover position="bottom-end" width={420} shadow="md" trapFocus returnFocus>
        <Popover.Target>
          <Button variant="default" size="xs">
            Another server…
          </Button>
        </Popover.Target>
        <Popover.Dropdown>
          <OtherServerForm pair={pair} action="Test" isPrimary />
        </Popover.Dropdown>
      </Popover>
      <Button
        variant={hasNextStep || !pair.leads ? 'default' : 'filled'}
        size="xs"
        onClick={() => pair.start(report.servers)}
      >
        Test again
      </Button>
    </>
  )
}

function Remarks({ report }: { report: PairReport }) {
  const remarks = remarksOn(report)
  if (remarks.length === 0) return null
  return (
    <ul className={classes.remarks}>
      {remarks.map((remark) => (
        <li key={remark}>{printable(remark)}</li>
      ))}
    </ul>
  )
}

function HandoverPanel({ handover: { to, contact, message } }: { handover: Handover }) {
  return (
    <Panel
      title={`Tell the admin of ${to}`}
      hint={contact === null ? 'No support contact was found.' : printable(contact)}
      actions={<CopyButton labelled label="Copy message" text={message} />}
      flush
    >
      <Disclosure icon={<Mail size={14} aria-hidden />} title="A message, ready to send" aside="The cause and its fix">
        <CodeBlock code={message} />
      </Disclosure>
    </Panel>
  )
}

function Earlier({ history }: Pick<PairReport, 'history'>) {
  if (history.length === 0) return null
  return (
    <Panel flush>
      <Disclosure
        icon={<History size={14} aria-hidden />}
        title="Earlier tests of these two"
        aside={String(history.length)}
      >
        {history.map((result) => (
          <ResultRow key={result.finishedAt} result={result} isPair />
        ))}
      </Disclosure>
    </Panel>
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
  if (!report) return failure
  const tested = (
    <>
      Tested <PastTime at={report.finishedAt} />
    </>
  )
  return (
    <>
      {failure}
      <Panel title={BOTH_DIRECTIONS} hint={tested} actions={<Actions pair={pair} report={report} />}>
        <Directions servers={report.servers} report={report} />
        <Remarks report={report} />
      </Panel>
      {report.handover && <HandoverPanel handover={report.handover} />}
      {problemsIn(report).map((finding, index) => (
        <Problem key={index} finding={finding} action={nextStepOf(pair, report, finding)} />
      ))}
      <Earlier history={report.history} />
    </>
  )
}
