import { Button, Menu } from '@mantine/core'
import { RefreshCw } from 'lucide-react'
import { useEffect, useEffectEvent, type ReactNode } from 'react'
import { messageOf } from '../../../shared/basics/errors.ts'
import { printable } from '../../../shared/basics/text.ts'
import { roomMarkdown } from '../../../shared/rooms/markdown.ts'
import { understandRoom } from '../../../shared/rooms/reference.ts'
import type { RoomReport } from '../../../shared/rooms/report.ts'
import { factsIn, titleOf } from '../../../shared/rooms/wording.ts'
import { Callout } from '../../components/callout.tsx'
import { CopyButton } from '../../components/copy.tsx'
import { Page } from '../../components/page.tsx'
import { LoadingState } from '../../components/placeholders.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import { Summary } from '../../components/summary.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { navigate } from '../../shell/hash-location.ts'
import { MenuButton } from '../sweeps/menu-button.tsx'
import { AccountMenu } from './account-menu.tsx'
import { nameOf, type Accounts } from './accounts.ts'
import { saveHints, triageRoom } from './commands.ts'
import { KeyButton } from './more-panel.tsx'
import { nextStepOf, nextTestOf } from './next-step.tsx'
import { ALL_ROOMS, roomPath } from './paths.ts'
import { RoomBody } from './room-body.tsx'
import classes from './room.module.css'
import { hasRun, startRun, stopRun, useRun, type Run, type Subject } from './store.ts'

const PASSES = { joining: 'Can be joined', joined: 'In order' }

function Badge({ run }: { run: Run | undefined }) {
  if (run?.kind === 'running') return <StateBadge state="running" label="Diagnosing" />
  if (!run?.report) return null
  const { verdict, conclusive, question } = run.report
  if (!conclusive && verdict === 'ok') return <StateBadge state="unknown" label="Inconclusive" />
  return <StateBadge state={verdict} label={verdict === 'ok' ? PASSES[question] : undefined} />
}

function ServersMenu({ subject, report }: { subject: Subject; report: RoomReport }) {
  const id = subject.account.homeserverId
  const action = useAction((work: () => Promise<void>) => work())
  return (
    <MenuButton label="Servers" loading={action.pending}>
      <Menu.Item onClick={() => startRun(subject, { sweeps: true })}>Sweep them</Menu.Item>
      {id !== null && (
        <>
          <Menu.Item onClick={() => action.run(() => triageRoom(id, report.room))}>Triage the failing ones</Menu.Item>
          <Menu.Item onClick={() => action.run(() => saveHints(id, report.room, titleOf(report)))}>
            Save retry hints
          </Menu.Item>
        </>
      )}
    </MenuButton>
  )
}

function Status({ subject, run }: { subject: Subject; run: Run | undefined }): ReactNode {
  if (run?.kind === 'failed') {
    return (
      <Callout
        state="error"
        title="The room could not be diagnosed"
        action={run.wasKeyRefused && <KeyButton subject={subject} />}
      >
        {messageOf(run.error)}
      </Callout>
    )
  }
  return run?.report ? null : <LoadingState label="A server that does not answer is given half a minute." />
}

interface Props {
  subject: Subject
  accounts: Accounts
  afresh: boolean
}

export function RoomPage({ subject, accounts, afresh }: Props) {
  const { room, account } = subject
  const run = useRun(subject)
  const report = run?.report ?? null
  const isRunning = run?.kind === 'running'
  const open = useEffectEvent(() => {
    if (afresh || !hasRun(subject)) startRun(subject)
    // Going back to this page should not diagnose again.
    if (afresh) navigate(roomPath(room, { realm: account.realm, afresh: false }), { replace: true })
  })
  useEffect(() => open(), [room, account.homeserverId, account.userId, afresh])

  const step = report && nextStepOf(subject, report)
  const nextStep = isRunning ? null : step
  const nextTest = report && !step ? nextTestOf(report, subject) : null
  const hasBetterStep = report !== null && (nextStep !== null || report.betterLink !== null || nextTest !== null)
  const actions = (
    <>
      {account.realm === 'own' && <AccountMenu {...accounts} />}
      {report?.question === 'joined' && <ServersMenu {...{ subject, report }} />}
      {report && <CopyButton labelled label="Copy report" text={() => roomMarkdown(report)} />}
      <Button
        variant={isRunning || hasBetterStep ? 'default' : 'filled'}
        size="xs"
        leftSection={!isRunning && <RefreshCw size={14} aria-hidden />}
        onClick={() => (isRunning ? void stopRun(run) : startRun(subject))}
      >
        {isRunning ? 'Stop' : 'Diagnose again'}
      </Button>
    </>
  )
  const facts = [...(report ? factsIn(report) : []), `as ${nameOf(account)}`].join(' · ')

  return (
    <Page
      title={printable(report ? titleOf(report) : (understandRoom(room)?.room ?? room))}
      parent={ALL_ROOMS}
      badges={
        <>
          <Badge run={run} />
          {account.realm === 'demo' && <DemoLabel />}
        </>
      }
      actions={actions}
      answer={
        <div className={classes.answer}>
          <span role="status">{report ? <Summary text={printable(report.summary)} /> : isRunning && run.doing}</span>
          {nextStep}
        </div>
      }
      detail={printable(isRunning && report ? `So far. ${run.doing}` : facts)}
    >
      <Status {...{ subject, run }} />
      {report && <RoomBody {...{ subject, report, nextTest }} isFinal={!isRunning} />}
    </Page>
  )
}
