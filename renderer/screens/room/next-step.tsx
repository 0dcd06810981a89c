import { Button } from '@mantine/core'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { isFailing } from '../../../shared/homeservers/state.ts'
import { linkTo, understandRoom } from '../../../shared/rooms/reference.ts'
import type { More, RoomReport, RoomServer } from '../../../shared/rooms/report.ts'
import { serverPath } from '../../components/server-link.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { useCommand } from '../../hooks/use-command.ts'
import { ResetButton } from '../homeserver/reset-button.tsx'
import { triageRoom } from './commands.ts'
import { roomPath } from './paths.ts'
import { startRun, type Subject } from './store.ts'

/** A reset's backlog is delivered within about this long. */
const DELIVERY_MS = 1500

function ResetAnswering({ subject, id, servers }: { subject: Subject; id: number; servers: RoomServer[] }) {
  const homeserver = useCommand('homeservers.list', null).data?.find((one) => one.id === id)
  if (!homeserver) return null
  const onDone = () => void setTimeout(() => startRun(subject, { sweeps: true }), DELIVERY_MS)
  return (
    <ResetButton homeserver={homeserver} servers={servers.map(({ server }) => server)} onDone={onDone}>
      {`Reset the ${formatCount(servers.length)} answering…`}
    </ResetButton>
  )
}

function Triage({ id, room, count }: { id: number; room: string; count: number }) {
  const triage = useAction(() => triageRoom(id, room))
  return (
    <Button size="xs" loading={triage.pending} onClick={() => triage.run()}>
      Triage its {plural(count, 'failing server')}
    </Button>
  )
}

const linkButton = (href: string, label: string) => (
  <Button component={Link} href={href} size="xs">
    {label}
  </Button>
)

/** The one button for what Fedlens can do next about a room's findings, if anything. */
export function nextStepOf(subject: Subject, report: RoomReport): ReactNode {
  const { homeserverId: id, realm } = subject.account
  const { servers, sweepId, findings, room, betterLink } = report
  const [root] = findings
  const failing = servers.filter(({ backoff }) => backoff && isFailing(backoff))
  const answering = failing.filter(({ standing, outcome }) => standing === 'backing-off' && outcome === 'reachable')
  const silent = servers.find(({ standing }) => standing === 'unreachable')
  const successor =
    root?.next?.command === 'room' && root.next.room !== null && linkTo({ room: root.next.room, via: root.next.via })

  if (betterLink !== null || !root || root.code === 'room.acl-denies') return null
  if (successor) return linkButton(roomPath(successor, { realm }), 'Diagnose the successor')
  if (id !== null && answering.length > 0) return <ResetAnswering {...{ subject, id }} servers={answering} />
  if (id !== null && failing.length > 0 && sweepId === null) return <Triage {...{ id, room }} count={failing.length} />
  return silent ? linkButton(serverPath(silent.server, { realm, check: true }), 'Find the cause') : null
}

/** For a report with no next step: the test that would settle it. */
export function nextTestOf(report: RoomReport, subject: Subject): More['needs'] | null {
  const { conclusive, verdict, more, question, betterLink } = report
  if (conclusive || verdict === 'failing' || betterLink !== null) return null
  const wantsKey = question === 'joining' || Boolean(understandRoom(subject.room)?.eventId)
  const wanted: More['needs'][] = wantsKey ? ['key'] : ['sweep', 'admin']
  return wanted.find((test) => more.some(({ needs }) => needs === test)) ?? null
}
