import { Button, Code, Group } from '@mantine/core'
import type { Realm } from '../../../shared/app/realm.ts'
import { nameSome, printable } from '../../../shared/basics/text.ts'
import type { Action } from '../../../shared/findings/action.ts'
import { howOften, whoseFault, withWho } from '../../../shared/inputs/log-summary.ts'
import type { LoggedFinding } from '../../../shared/inputs/reading.ts'
import { linkTo } from '../../../shared/rooms/reference.ts'
import { Panel } from '../../components/panel.tsx'
import { serverPath } from '../../components/server-link.tsx'
import { StateIcon } from '../../components/state-badge.tsx'
import { useCommand } from '../../hooks/use-command.ts'
import { navigate } from '../../shell/hash-location.ts'
import { isConnected } from '../homeserver/store.ts'
import { ALL_ROOMS, roomPath } from '../room/paths.ts'
import { nameOf, startRun } from '../server/between/store.ts'
import { Disclosure } from '../server/disclosure.tsx'
import { Explained, Problem } from '../server/findings.tsx'
import classes from './open.module.css'
import { useOpenedRealm } from './store.ts'

interface Step {
  label: string
  take: () => void
}

const going = (label: string, path: string): Step => ({ label, take: () => navigate(path) })

/** `connected` stands in where the log does not name its own server. */
function stepOf(next: Action, connected: string | null, realm: Realm): Step {
  const checking = (server: string) => going(`Check ${printable(server)}`, serverPath(server, { realm, check: true }))
  switch (next.command) {
    case 'check': {
      const server = next.server ?? connected
      return server === null ? going('Check your server…', '/server') : checking(server)
    }
    case 'between': {
      const { own, other } = next
      // With a homeserver connected, a check goes on to both directions by itself.
      if (own === null || own === other) return checking(other)
      return {
        label: 'Test both directions',
        take() {
          startRun({ server: other, realm }, [own, other])
          navigate(serverPath(other, { realm }))
        },
      }
    }
    case 'room': {
      const { room, via } = next
      return room === null
        ? going('Diagnose a room…', ALL_ROOMS.href)
        : going('Diagnose the room', roomPath(linkTo({ room, via }), { realm }))
    }
    default:
      return going('Open your homeserver', '/homeserver')
  }
}

export function NextButton({ next, isPrimary }: { next: Action; isPrimary?: boolean }) {
  const connected = useCommand('homeservers.list', null).data?.find((one) => one.realm === 'own' && isConnected(one))
  const { label, take } = stepOf(next, connected ? nameOf(connected) : null, useOpenedRealm())
  return (
    <Button size="xs" variant={isPrimary ? 'filled' : 'default'} className={classes.next} onClick={take}>
      {label}
    </Button>
  )
}

const titleOf = ({ title, servers, next }: LoggedFinding) =>
  servers.length === 1 && next.command !== 'room' ? `${title}: ${nameSome(servers)}` : title

const briefOf = (finding: LoggedFinding) => [whoseFault(finding), howOften(finding)].filter(Boolean).join(' · ')

/** The first in full, with the page's primary button, and the rest a line each. */
export function LogFindings({ findings: [first, ...rest] }: { findings: readonly LoggedFinding[] }) {
  if (!first) return null
  return (
    <>
      <Problem finding={withWho(first)} aside={howOften(first)} action={<NextButton next={first.next} isPrimary />} />
      {rest.length > 0 && (
        <Panel title="Also in this log" flush>
          {rest.map((finding, index) => (
            <Disclosure
              key={index}
              icon={<StateIcon state={finding.severity} labelled />}
              title={titleOf(finding)}
              aside={briefOf(finding)}
            >
              <Explained finding={withWho(finding)} />
              <Group mt="sm" gap="xs">
                <NextButton next={finding.next} />
                <Code>{finding.code}</Code>
              </Group>
            </Disclosure>
          ))}
        </Panel>
      )}
    </>
  )
}
