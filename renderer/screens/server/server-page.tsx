import { Button } from '@mantine/core'
import { Eye, RefreshCw, Stethoscope } from 'lucide-react'
import { useRef, type Ref } from 'react'
import { Link } from 'wouter'
import type { CheckReport } from '../../../shared/check/report.ts'
import { checkMarkdown } from '../../../shared/check/markdown.ts'
import { pathOf } from '../../../shared/check/path.ts'
import { pairMarkdown } from '../../../shared/between/markdown.ts'
import type { PairReport } from '../../../shared/between/report.ts'
import { messageOf } from '../../../shared/basics/errors.ts'
import { printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { Callout } from '../../components/callout.tsx'
import { CopyButton } from '../../components/copy.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { ServerHistory } from '../../components/server-history.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import { Summary } from '../../components/summary.tsx'
import { PastTime } from '../../components/time.tsx'
import { useQuery } from '../../hooks/use-query.ts'
import { PairSection } from './between/pair-report.tsx'
import { usePair, type Pair } from './between/use-pair.ts'
import { PathDiagram } from './path-diagram.tsx'
import { Report } from './report.tsx'
import { ResolverMenu } from './resolver-menu.tsx'
import { startCheck, useCheck, type CheckOptions } from './store.ts'
import type { Subject } from './subject.ts'
import { VerdictBadge } from './verdict-badge.tsx'

function Particulars({ report: { startedAt, finishedAt, software, steps } }: { report: CheckReport }) {
  if (steps.length === 0) return null
  return (
    <>
      Checked <PastTime at={finishedAt} /> · took {formatDuration(finishedAt - startedAt)}
      {software && ` · ${software.name} ${software.version}`}
    </>
  )
}

function checkLabel(report: CheckReport | null, isRunning: boolean): string {
  if (isRunning) return 'Checking…'
  if (!report) return 'Check'
  return report.heldUntil === null ? 'Check again' : 'Check anyway'
}

/** Whether a further test is the next step. */
function offersMore(report: CheckReport | null, pair: Pair): boolean {
  if (pair.report) return true
  return report !== null && (report.verdict !== 'failing' || report.findings[0]?.code === 'address.private')
}

interface ActionsProps {
  subject: Subject
  report: CheckReport | null
  whole: PairReport | null
  isRunning: boolean
  /** False where the page offers a better next step. */
  isPrimary: boolean
  checkButton: Ref<HTMLButtonElement>
}

function Actions({ subject, report, whole, isRunning, isPrimary, checkButton }: ActionsProps) {
  const ignoreBackoff = report !== null && report.heldUntil !== null
  return (
    <>
      {subject.realm === 'own' && (
        <>
          <ResolverMenu />
          <Button
            component={Link}
            href={`/watch?add=${encodeURIComponent(subject.server)}`}
            variant="default"
            size="xs"
            leftSection={<Eye size={14} aria-hidden />}
          >
            Watch
          </Button>
        </>
      )}
      {report && (
        <CopyButton labelled label="Copy report" text={() => (whole ? pairMarkdown(whole) : checkMarkdown(report))} />
      )}
      {/* Not disabled while it runs, which would take the keyboard's focus away. */}
      <Button
        ref={checkButton}
        variant={isPrimary ? 'filled' : 'default'}
        size="xs"
        leftSection={<RefreshCw size={14} aria-hidden />}
        aria-disabled={isRunning}
        onClick={() => startCheck(subject, { ignoreBackoff })}
      >
        {checkLabel(report, isRunning)}
      </Button>
    </>
  )
}

export function ServerPage(subject: Subject) {
  const { server, realm } = subject
  const check = useCheck(subject)
  const pair = usePair(subject, check?.viewpoint)
  const stored = useQuery('check.latest', subject, { refreshKey: `${check?.kind} ${pair.run?.kind}` })
  const isRunning = check?.kind === 'running'
  const fresh =
    check?.kind === 'done' && check.report.finishedAt >= (stored.data?.finishedAt ?? 0) ? check.report : null
  const report = isRunning ? null : (fresh ?? stored.data ?? null)
  // The homeservers have the last word, unless a later check has overtaken it.
  const whole = report && pair.report && pair.report.finishedAt >= report.finishedAt ? pair.report : null
  const answer = whole ?? report
  const checkButton = useRef<HTMLButtonElement>(null)

  function checkWith(options: CheckOptions): void {
    startCheck(subject, { ...(options.thorough && check?.viewpoint), ...options })
    // The button that asked goes with the report, and would take the keyboard's focus with it.
    checkButton.current?.focus()
  }

  return (
    <Page
      title={printable(server)}
      parent={{ label: 'Server', href: '/server' }}
      badges={
        <>
          {isRunning ? (
            <StateBadge state="running" label="Checking" />
          ) : (
            answer && <VerdictBadge report={answer} isPair={whole !== null} />
          )}
          {realm === 'demo' && <DemoLabel />}
        </>
      }
      actions={
        <Actions {...{ subject, report, whole, isRunning, checkButton }} isPrimary={!offersMore(report, pair)} />
      }
      answer={
        <span role="status">
          {isRunning ? 'Following the path that other servers take…' : answer && <Summary text={answer.summary} />}
        </span>
      }
      detail={
        isRunning ? 'A step that hangs is given up within half a minute.' : report && <Particulars report={report} />
      }
    >
      {check?.kind === 'failed' && (
        <Callout state="error" title="The check could not run">
          {messageOf(check.error)}
        </Callout>
      )}
      {isRunning && <PathDiagram stops={pathOf(server, check.steps, null)} />}
      {!isRunning && <PairSection pair={pair} />}
      {report && <Report {...{ report, pair, whole }} onCheck={checkWith} />}
      {!isRunning && !report && (
        <Loaded query={stored}>
          {() => (
            <Panel>
              <EmptyState icon={Stethoscope} title="Not checked yet">
                A check examines every address, certificate and key, and the proxy in front, and gives you the fix.
              </EmptyState>
            </Panel>
          )}
        </Loaded>
      )}
      {!isRunning && <ServerHistory server={server} realm={realm} />}
    </Page>
  )
}
