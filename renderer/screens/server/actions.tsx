import { Button } from '@mantine/core'
import { RefreshCw } from 'lucide-react'
import type { Ref } from 'react'
import { pairToReport } from '../../../shared/between/to-report.ts'
import type { CheckReport } from '../../../shared/check/report.ts'
import { checkToReport } from '../../../shared/check/to-report.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'
import { CopyButton } from '../../components/copy.tsx'
import { buttonFor } from '../../report/action-button.tsx'
import { ResolverMenu } from './resolver-menu.tsx'
import { startCheck } from './store.ts'
import type { Known } from './use-known.ts'
import { WatchSwitch } from './watch-switch.tsx'

function checkLabel(report: CheckReport | null, isRunning: boolean): string {
  if (isRunning) return 'Checking…'
  if (!report) return 'Check'
  return report.heldUntil === null ? 'Check again' : 'Check anyway'
}

/** Whether the report below offers a further test, which is then the next step. */
function offersMore({ report, pair }: Known): boolean {
  if (pair.report) return true
  return report !== null && (report.verdict !== 'failing' || report.findings[0]?.code === 'address.private')
}

export function Actions({
  known,
  isBusy,
  checkButton,
}: {
  known: Known
  isBusy: boolean
  checkButton: Ref<HTMLButtonElement>
}) {
  const { report, record, own, check, pair } = known
  const { subject } = pair
  const isRunning = check?.kind === 'running'
  const next = isBusy ? null : known.situation?.next
  const isCheckNext = next?.command === 'check' || (!isBusy && pair.leads && !offersMore(known))
  const homeservers = [record?.homeserver, own].filter((one) => one !== undefined)
  return (
    <>
      {/* Not disabled while it runs, which would take the keyboard's focus away. */}
      <Button
        ref={checkButton}
        variant={isCheckNext ? 'filled' : 'default'}
        size="xs"
        leftSection={<RefreshCw size={14} aria-hidden />}
        aria-disabled={isRunning}
        onClick={() => startCheck(subject, { ignoreBackoff: report !== null && report.heldUntil !== null })}
      >
        {checkLabel(report, isRunning)}
      </Button>
      {next && !isCheckNext && buttonFor(next, { realm: subject.realm, homeservers }, true)}
    </>
  )
}

export function Tools({
  known: {
    report,
    whole,
    pair: { subject },
  },
}: {
  known: Known
}) {
  return (
    <>
      {subject.realm === 'own' && (
        <>
          <WatchSwitch server={subject.server} />
          <ResolverMenu />
        </>
      )}
      {report && (
        <CopyButton
          labelled
          label="Copy report"
          text={() => toMarkdown(whole ? pairToReport(whole) : checkToReport(report))}
        />
      )}
    </>
  )
}
