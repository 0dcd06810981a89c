import { Button } from '@mantine/core'
import { listFirstFew, printable } from '../../../shared/basics/text.ts'
import { formatRelative, MINUTE_MS } from '../../../shared/basics/time.ts'
import { isSameAction, type Action } from '../../../shared/findings/action.ts'
import { asReportFinding, faultsOutsideReports, statusBlocks } from '../../../shared/status/report.ts'
import { isOfProcessing, isOfRecords, type KnownFault, type ServerStatus } from '../../../shared/status/result.ts'
import { call } from '../../api/client.ts'
import { confirm } from '../../components/confirm.tsx'
import { Panel } from '../../components/panel.tsx'
import { useCoarseNow } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { buttonFor, type ActionScope } from '../../report/action-button.tsx'
import { Blocks, FoldedFinding } from '../../report/report-view.tsx'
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

/** The faults that stand, and that the page's reports do not show. The one in the headline is open. */
export function OtherFaults({ status, scope }: { status: ServerStatus; scope: ActionScope }) {
  const formatAge = useFormatAge()
  const faults = faultsOutsideReports(status).filter((fault) => !isOfRecords(fault) || isOfProcessing(fault))
  if (faults.length === 0) return null
  // The page's header has the next step.
  const buttonOf = (action: Action | null) =>
    action && (status.next === 'handover' || !isSameAction(status.next, action)) && buttonFor(action, scope)
  return (
    <Panel title="Open faults" hint="No test has shown that these are over" flush>
      {faults.map((fault) => (
        <FoldedFinding
          key={`${fault.code} ${fault.source} ${fault.peers.join()}`}
          finding={asReportFinding(fault, formatAge)}
          open={fault === status.faults[0]}
          buttonOf={buttonOf}
        >
          {fault.source !== 'watch' && fault.source !== 'sweep' && !isOfRecords(fault) && (
            <ForgetButton subject={status} fault={fault} />
          )}
        </FoldedFinding>
      ))}
    </Panel>
  )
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
    const results =
      peers.length > 0
        ? `tests between ${printable(server)} and ${listFirstFew(peers)}`
        : `checks of ${printable(server)}`
    const what = isOfLog
      ? 'The log that you opened no longer counts towards any status.'
      : `Fedlens deletes the stored ${results}.`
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
