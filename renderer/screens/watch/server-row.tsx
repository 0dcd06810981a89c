import { ActionIcon, Button, Text, Tooltip } from '@mantine/core'
import { X } from 'lucide-react'
import { Link } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { isDown, nextAttemptSource } from '../../../shared/watch/summary.ts'
import { cutsOff, takesMessages, type Problem, type WatchedServer } from '../../../shared/watch/status.ts'
import { call } from '../../api/client.ts'
import { Callout } from '../../components/callout.tsx'
import { ServerLink, serverPath } from '../../components/server-link.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { DateTime, RelativeTime } from '../../components/time.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { useNow } from '../../hooks/use-now.ts'
import { Facts } from './facts.tsx'
import { badgeOf, phaseNote } from './looks.ts'
import classes from './watch.module.css'

export function ServerRow({ watched }: { watched: WatchedServer }) {
  const { server, state, certificate, localTrouble, impairment, warning } = watched
  const isExpiring = certificate?.expiresSoon === true && takesMessages(state)
  const remove = useAction(() => call('watch.remove', { server }))
  return (
    <li className={classes.row} aria-label={server}>
      <div className={classes.line}>
        <span className={classes.name}>
          <ServerLink server={server} />
        </span>
        <StateBadge plain {...badgeOf(watched)} />
        <NextAttempt {...watched} />
        <Tooltip label="Stop watching">
          <ActionIcon
            variant="subtle"
            color="gray"
            c="dimmed"
            aria-label={`Stop watching ${server}`}
            onClick={() => remove.run()}
          >
            <X size={15} aria-hidden />
          </ActionIcon>
        </Tooltip>
      </div>
      <Facts watched={watched} />
      {isDown(watched) && <Outage watched={watched} />}
      {impairment && (
        <Fault state="impaired" server={server} problem={impairment}>
          It takes messages, but fails a deep examination. This will probably last until an admin fixes it.
        </Fault>
      )}
      {warning && !(isExpiring && warning.cause === 'tls.expiring-soon') && (
        <Fault state="warning" server={server} problem={warning} />
      )}
      {localTrouble && !cutsOff(localTrouble) && <Callout state="info">{printable(localTrouble.detail)}</Callout>}
      {isExpiring && (
        <Callout state="warning">
          Its certificate expires <RelativeTime at={certificate.expiresAt} />. Other servers will then refuse it.
        </Callout>
      )}
    </li>
  )
}

function NextAttempt(watched: WatchedServer) {
  const { isChecking, nextAttemptAt } = watched
  const isDue = useNow() >= nextAttemptAt
  if (isChecking) return <span>Checking now…</span>
  return (
    <span>
      Next attempt {isDue ? 'in a moment' : <RelativeTime at={nextAttemptAt} />}
      <Text span inherit c="dimmed">
        {' · '}
        {nextAttemptSource(watched)}
      </Text>
    </span>
  )
}

interface FaultProps {
  state: 'impaired' | 'warning'
  server: string
  problem: Problem
  children?: string
}

/** What a deep examination found on a server that takes messages. */
function Fault({ state, server, problem, children }: FaultProps) {
  return (
    <Callout state={state} title={titleOfCode(problem.cause)} action={<Diagnose server={server} check />}>
      {children && <div>{children}</div>}
      <Text inherit c="dimmed">
        {printable(problem.detail)}
      </Text>
    </Callout>
  )
}

function Diagnose({ server, check }: { server: string; check: boolean }) {
  return (
    <Button size="xs" variant="default" component={Link} href={serverPath(server, { check })}>
      Diagnose
    </Button>
  )
}

function Outage({ watched }: { watched: WatchedServer }) {
  const { server, failure, failingSince, mayRetryNow, isChecking, isUnderStatedWait } = watched
  const retry = useAction(() => call('watch.retryNow', { server }))
  const title = (
    <>
      {failure ? titleOfCode(failure.cause) : 'Failing'}
      {failingSince !== null && (
        <>
          , since <DateTime at={failingSince} />
        </>
      )}
    </>
  )
  const actions = (
    <div className={classes.actions}>
      {mayRetryNow && (
        <Button size="xs" variant="default" loading={isChecking} onClick={() => retry.run()}>
          Retry now
        </Button>
      )}
      <Diagnose server={server} check={!isUnderStatedWait} />
    </div>
  )
  return (
    <Callout state={badgeOf(watched).state} title={title} action={actions}>
      <div>{phaseNote(watched)}</div>
      {failure && (
        <Text inherit c="dimmed">
          {printable(failure.detail)}
        </Text>
      )}
    </Callout>
  )
}
