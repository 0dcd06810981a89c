import { Button, Menu } from '@mantine/core'
import { Check, ChevronDown, LogOut, Plus, RefreshCw, Trash2 } from 'lucide-react'
import { Link } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import { describeAddress, describeTokenKeeping } from '../../../shared/homeserver/address.ts'
import { call } from '../../api/client.ts'
import { confirm } from '../../components/confirm.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import type { State } from '../../components/states.ts'
import { useAction } from '../../hooks/use-action.ts'
import { roomsPath } from '../room/paths.ts'
import { Since } from './cells.tsx'
import { CONNECT_PATH, homeserverPath } from './paths.ts'
import { isConnected, type ListedHomeserver } from './store.ts'

const STATUS_BADGES: Record<ListedHomeserver['status']['kind'], { state: State; label: string }> = {
  connected: { state: 'ok', label: 'Connected' },
  paused: { state: 'throttled', label: 'Paused' },
  failing: { state: 'failing', label: 'Not answering' },
  disconnected: { state: 'absent', label: 'Signed out' },
}

export function HeaderBadges({ homeserver }: { homeserver: ListedHomeserver }) {
  return (
    <>
      <StateBadge {...STATUS_BADGES[homeserver.status.kind]} />
      {homeserver.realm === 'demo' && <DemoLabel />}
    </>
  )
}

export function HeaderDetail({ homeserver }: { homeserver: ListedHomeserver }) {
  const { polledAt, realm } = homeserver
  return (
    <>
      {polledAt === null ? (
        'Not read yet'
      ) : (
        <>
          Read <Since at={polledAt} />
        </>
      )}{' '}
      from {describeAddress(homeserver)}.{' '}
      {realm === 'own' && isConnected(homeserver) && describeTokenKeeping(homeserver)}
    </>
  )
}

export function HeaderActions({ homeserver, all }: { homeserver: ListedHomeserver; all: readonly ListedHomeserver[] }) {
  const { id, serverName, realm } = homeserver
  const refresh = useAction(() => call('homeservers.refresh', { id }))
  const disconnect = useAction(() => call('homeservers.disconnect', { id }))
  const forget = useAction(async () => {
    const message = 'Fedlens drops its token, its history and its log of resets. Nothing changes on the homeserver.'
    if (await confirm({ title: `Forget ${printable(serverName)}?`, message, action: 'Forget', danger: true })) {
      await call('homeservers.forget', { id })
    }
  })

  return (
    <>
      <Button
        variant="default"
        size="xs"
        leftSection={<RefreshCw size={13} aria-hidden />}
        disabled={!isConnected(homeserver)}
        loading={refresh.pending}
        onClick={() => refresh.run()}
      >
        Refresh
      </Button>
      {isConnected(homeserver) && (
        <Button component={Link} href={roomsPath(id)} variant="default" size="xs">
          Rooms
        </Button>
      )}
      <Menu position="bottom-end">
        <Menu.Target>
          <Button variant="default" size="xs" rightSection={<ChevronDown size={13} aria-hidden />}>
            Homeservers
          </Button>
        </Menu.Target>
        <Menu.Dropdown>
          {all.map((one) => (
            <Menu.Item
              key={one.id}
              component={Link}
              href={homeserverPath(one.id)}
              title={describeAddress(one)}
              leftSection={<Check size={14} aria-hidden opacity={one.id === id ? 1 : 0} />}
            >
              {printable(one.serverName)}
              {one.sshHost !== null && `, through ${one.sshHost}`}
            </Menu.Item>
          ))}
          <Menu.Item component={Link} href={CONNECT_PATH} leftSection={<Plus size={14} aria-hidden />}>
            Connect another…
          </Menu.Item>
          <Menu.Divider />
          {realm === 'own' && isConnected(homeserver) && (
            <Menu.Item leftSection={<LogOut size={14} aria-hidden />} onClick={() => disconnect.run()}>
              Sign out
            </Menu.Item>
          )}
          <Menu.Item leftSection={<Trash2 size={14} aria-hidden />} onClick={() => forget.run()}>
            Forget this homeserver…
          </Menu.Item>
        </Menu.Dropdown>
      </Menu>
    </>
  )
}
