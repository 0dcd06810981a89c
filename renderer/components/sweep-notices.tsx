import { printable } from '../../shared/basics/text.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import type { SweepResult } from '../../shared/sweep/sweep.ts'
import { Callout, Notices } from './callout.tsx'

/** What is wrong with this computer's own network, and then a sweep's other notices. */
export function SweepNotices({ report: { sweep, notices, network } }: { report: SweepResult }) {
  const pause = sweep.status === 'running' ? network.pauses.find(({ to }) => to === null) : undefined
  const findings = network.findings.filter(({ code }) => code !== pause?.code)
  return (
    <>
      {pause && (
        <Callout state="warning" title={`Paused. ${titleOfCode(pause.code)}`}>
          {printable(pause.message)} The sweep resumes automatically when this problem ends.
        </Callout>
      )}
      {findings.map(({ message }, index) => (
        <Callout key={index} state="warning" title="No server is blamed for this">
          {printable(message)}
        </Callout>
      ))}
      <Notices notices={notices.filter((notice) => !network.findings.some(({ message }) => message === notice))} />
    </>
  )
}
