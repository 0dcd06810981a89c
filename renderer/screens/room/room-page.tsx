import { Button, Menu } from '@mantine/core'
import { RefreshCw } from 'lucide-react'
import { useEffect, useEffectEvent, useMemo, type ReactNode } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { messageOf } from '../../../shared/basics/errors.ts'
import { printable } from '../../../shared/basics/text.ts'
import type { Action } from '../../../shared/findings/action.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'
import { linkTo, readRoom, understandRoom } from '../../../shared/room/reference.ts'
import { factsIn, roomToReport, titleOf } from '../../../shared/room/report.ts'
import type { RoomResult } from '../../../shared/room/result.ts'
import { primaryStepOf, roomBadgeOf } from '../../../shared/room/status.ts'
import { useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { CopyButton } from '../../components/copy.tsx'
import { FieldForm } from '../../components/field-form.tsx'
import { MenuButton } from '../../components/menu-button.tsx'
import { Page, Summary } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { LoadingState } from '../../components/placeholders.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import { PastTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { buttonFor, type ActionScope } from '../../report/action-button.tsx'
import { ReportView } from '../../report/report-view.tsx'
import { navigate } from '../../shell/hash-location.ts'
import { AccountMenu, nameOf, type AccountChoice } from './accounts.tsx'
import { recoveryButton } from './buttons.tsx'
import { saveHints, triageRoom } from './commands.ts'
import { ALL_ROOMS, roomPath } from './paths.ts'
import { ServersPanel } from './servers-panel.tsx'
import { hasRun, startRun, stopRun, useRun, type RoomRun, type RoomSubject } from './store.ts'
import classes from './room.module.css'

/** A reset's backlog is delivered within about this long. */
const DELIVERY_MS = 1500

function Badge({ run }: { run: RoomRun | undefined }) {
  if (run?.kind === 'running') return <StateBadge state="running" label="Diagnosing" />
  return run?.report ? <StateBadge {...roomBadgeOf(run.report)} /> : null
}

function ServersMenu({ subject, report }: { subject: RoomSubject; report: RoomResult }) {
  const id = subject.account.homeserverId
  const action = useAction((work: () => Promise<void>) => work())
  return (
    <MenuButton label="Servers" loading={action.pending}>
      <Menu.Item onClick={() => startRun(subject, { sweeps: true })}>Sweep all servers</Menu.Item>
      {id !== null && (
        <>
          <Menu.Item onClick={() => action.run(() => triageRoom(id, report.room))}>
            Triage the failing servers
          </Menu.Item>
          <Menu.Item onClick={() => action.run(() => saveHints(id, report.room, titleOf(report)))}>
            Save retry hints
          </Menu.Item>
        </>
      )}
    </MenuButton>
  )
}

function Status({ subject, run }: { subject: RoomSubject; run: RoomRun | undefined }): ReactNode {
  if (run?.kind === 'failed') {
    return (
      <Callout state="error" title="The room could not be diagnosed" action={recoveryButton(subject, run)}>
        {messageOf(run.error)}
      </Callout>
    )
  }
  return run?.report ? null : (
    <LoadingState label="Fedlens waits up to half a minute for a server that does not answer." />
  )
}

interface Props {
  subject: RoomSubject
  accounts: AccountChoice
  afresh: boolean
}

export function RoomPage({ subject, accounts, afresh }: Props) {
  const { room, account } = subject
  const run = useRun(subject)
  const result = run?.report ?? null
  const isRunning = run?.kind === 'running'
  const open = useEffectEvent(() => {
    if (afresh || !hasRun(subject)) startRun(subject)
    // Going back to this page should not diagnose again.
    if (afresh) navigate(roomPath(room, { realm: account.realm, afresh: false }), { replace: true })
  })
  useEffect(() => open(), [room, account.homeserverId, account.userId, afresh])

  const homeservers = useCommand('homeservers.list', null).data ?? []
  const scope: ActionScope = {
    realm: account.realm,
    homeservers: homeservers.filter(({ id }) => id === account.homeserverId),
    onReset: () => void setTimeout(() => startRun(subject, { sweeps: true }), DELIVERY_MS),
    room: subject,
  }
  const asked = useMemo(() => understandRoom(room) ?? { room, via: [], eventId: null }, [room])
  const report = useMemo(() => result && roomToReport(result, asked), [result, asked])
  const canPerform = (action: Action) => buttonFor(action, scope) !== null
  const primary = result && report && !isRunning ? primaryStepOf(result, report, asked, canPerform) : null
  const nextStep = report?.next.find(({ action }) => action === primary)
  const hasRecovery = run?.kind === 'failed' && recoveryButton(subject, run) !== null
  const actions = (
    <>
      {account.realm === 'own' && <AccountMenu {...accounts} />}
      {result?.question === 'joined' && <ServersMenu subject={subject} report={result} />}
      {report && <CopyButton labelled label="Copy report" text={() => toMarkdown(report)} />}
      <Button
        variant={isRunning || primary || hasRecovery ? 'default' : 'filled'}
        size="xs"
        leftSection={!isRunning && <RefreshCw size={14} aria-hidden />}
        onClick={() => (isRunning ? void stopRun(run) : startRun(subject))}
      >
        {isRunning ? 'Stop' : 'Diagnose again'}
      </Button>
    </>
  )
  const facts = [...(result ? factsIn(result) : []), `as ${nameOf(account)}`].join(' · ')

  return (
    <Page
      title={printable(result ? titleOf(result) : asked.room)}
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
          <span role="status">{result ? <Summary text={printable(result.summary)} /> : isRunning && run.doing}</span>
          {nextStep && buttonFor(nextStep.action, scope, true)}
        </div>
      }
      detail={
        <>
          {printable(isRunning && report ? `So far. ${run.doing}` : facts)}
          {result && !isRunning && (
            <>
              {' · diagnosed '}
              <PastTime at={result.finishedAt} />
            </>
          )}
        </>
      }
    >
      <Status {...{ subject, run }} />
      {result && report && (
        <ReportView
          report={isRunning ? { ...report, untested: [] } : report}
          {...{ scope, primary }}
          drawings={{
            servers: <ServersPanel report={result} realm={account.realm} />,
            ...(isRunning && { notes: null }),
          }}
          raised={report.verdict === 'failing' ? [] : ['servers']}
        />
      )}
      {result?.question === 'joined' && !isRunning && <TracePanel report={result} realm={account.realm} />}
    </Page>
  )
}

function TracePanel({ report: { room, event }, realm }: { report: RoomResult; realm: Realm }) {
  function trace(text: string): string | null {
    if (text.trim() === '') return 'Paste the link that your client gives when you share a message.'
    try {
      navigate(roomPath(linkTo(readRoom(room, { event: text })), { realm }))
      return null
    } catch (error) {
      return messageOf(error)
    }
  }

  return (
    <Panel
      title={event === null ? 'Who has a message?' : 'Trace another message'}
      hint="Fedlens asks each server. The text of the message is never stored or shown."
    >
      <FieldForm
        isQuiet
        label="Message"
        placeholder="A link to the message, or its ID"
        action={() => 'Trace it'}
        onSubmit={trace}
      />
    </Panel>
  )
}
