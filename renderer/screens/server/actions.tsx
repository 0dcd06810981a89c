import { Button } from '@mantine/core'
import { BellRing, RefreshCw } from 'lucide-react'
import type { Ref } from 'react'
import { Link } from 'wouter'
import { pairMarkdown } from '../../../shared/between/markdown.ts'
import { checkMarkdown } from '../../../shared/check/markdown.ts'
import type { CheckReport } from '../../../shared/check/report.ts'
import { CopyButton } from '../../components/copy.tsx'
import { homeserverPath } from '../homeserver/paths.ts'
import { ResetButton } from '../homeserver/reset-button.tsx'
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
  const step = isBusy ? null : known.situation?.step
  const isCheckNext = step === 'check' || (step === 'report' && !offersMore(known))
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
      {step === 'reset' && record && (
        <ResetButton homeserver={record.homeserver} servers={[record.destination.server]}>
          Reset…
        </ResetButton>
      )}
      {step === 'wake' && own && (
        <Button
          component={Link}
          href={homeserverPath(own.id, 'wake')}
          size="xs"
          leftSection={<BellRing size={14} aria-hidden />}
        >
          Wake other servers…
        </Button>
      )}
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
        <CopyButton labelled label="Copy report" text={() => (whole ? pairMarkdown(whole) : checkMarkdown(report))} />
      )}
    </>
  )
}
