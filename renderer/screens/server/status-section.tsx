import { Button } from '@mantine/core'
import { listFirstFew, printable } from '../../../shared/basics/text.ts'
import { formatRelative, MINUTE_MS } from '../../../shared/basics/time.ts'
import { asReportFinding, faultsOutsideReports, statusBlocks } from '../../../shared/status/report.ts'
import { isOfRecords, type KnownFault, type ServerStatus } from '../../../shared/status/result.ts'
import { call } from '../../api/client.ts'
import { confirm } from '../../components/confirm.tsx'
import { useCoarseNow } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import type { ActionScope } from '../../report/action-button.tsx'
import { Blocks, FindingPanel } from '../../report/report-view.tsx'
import type { ServerInRealm } from './subject.ts'

function useFormatAge(): (at: number) => string {
  const now = useCoarseNow()
  return (at) =>
    now - at < MINUTE_MS ? 'just now' : formatRelative(-Math.round((now - at) / MINUTE_MS) * MINUTE_MS, 0)
}

/** The newest evidence on each capability and direction, with its age. */
export function LatestEvidence({ status, scope }: { status: ServerStatus; scope: ActionScope }) {
  return <Blocks blocks={statusBlocks(status, useFormatAge())} scope={scope} />
}

interface Props {
  status: ServerStatus
  scope: ActionScope
  primary: ServerStatus['next'] | undefined
}

/** The faults that stand, and that the page's reports do not show. */
export function OtherFaults({ status, scope, primary }: Props) {
  const formatAge = useFormatAge()
  return faultsOutsideReports(status)
    .filter((fault) => !isOfRecords(fault))
    .map((fault, index) => (
      <FindingPanel key={index} finding={asReportFinding(fault, formatAge)} {...{ scope, primary }}>
        {fault.source !== 'watch' && fault.source !== 'sweep' && <ForgetButton subject={status} fault={fault} />}
      </FindingPanel>
    ))
}

/** For a fault that is intended, or whose test can no longer be repeated. */
export function ForgetButton({
  subject,
  fault,
}: {
  subject: ServerInRealm
  fault: Pick<KnownFault, 'source' | 'peers'>
}) {
  const { server, realm } = subject
  const { peers } = fault
  const isOfLog = fault.source === 'log'
  const forget = useAction(async () => {
    const results = peers.length > 0 ? `tests with ${listFirstFew(peers)}` : 'check reports'
    const what = isOfLog
      ? 'The log that you opened no longer counts towards any status.'
      : `Fedlens deletes the stored ${results} of ${printable(server)}.`
    const message = `${what} This fixes nothing. Do it if the fault is intended, or if its test cannot be repeated.`
    if (await confirm({ title: 'Forget this fault?', message, action: 'Forget', danger: true }))
      await call('status.forget', { server, realm, peers, isOfLog })
  })
  return (
    <Button variant="default" size="xs" onClick={() => forget.run()}>
      Forget…
    </Button>
  )
}
