import { Button, Group, Stack, Text } from '@mantine/core'
import { useEffect, useMemo, useState } from 'react'
import { Link } from 'wouter'
import { useDebouncedValue } from '@mantine/hooks'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import type { ListedRoom } from '../../../shared/homeserver/destination.ts'
import { DEMO_ROOMS, DEMO_SERVER_NAME } from '../../../shared/room/demo-rooms.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { DataTable, SearchInput, type Column } from '../../components/data-table.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { useAction } from '../../components/use-action.ts'
import { navigateAfter } from '../../shell/hash-location.ts'
import { Dimmed } from '../homeserver/cells.tsx'
import { sweepPath } from '../sweeps/paths.ts'
import { AccountMenu, chooseAccount, useAccounts } from './accounts.tsx'
import { saveHints } from './commands.ts'
import { roomPath } from './paths.ts'
import { RoomForm } from './room-form.tsx'
import links from '../../components/server-link.module.css'

const isJoined = (room: string) => room.includes(DEMO_SERVER_NAME)

function DemoRooms({ title, rooms }: { title: string; rooms: typeof DEMO_ROOMS }) {
  return (
    <Stack gap={6}>
      <Text size="xs" c="dimmed">
        {title}
      </Text>
      <Group gap={6}>
        {rooms.map(({ room, about }) => (
          <Button key={room} component={Link} href={roomPath(room, { realm: 'demo' })} size="xs" variant="default">
            {about}
          </Button>
        ))}
      </Group>
    </Stack>
  )
}

/** `homeserverId` is 0 where the address names none. */
export function Landing({ homeserverId }: { homeserverId: number }) {
  const accounts = useAccounts(null).data
  useEffect(() => {
    if (homeserverId > 0) chooseAccount(homeserverId)
  }, [homeserverId])
  const current = accounts?.current
  return (
    <Page title="Room" actions={accounts && current && <AccountMenu {...accounts} />}>
      <RoomForm />
      {current && current.homeserverId !== null && !current.isSignedOut && (
        <RoomList key={current.homeserverId} {...current} id={current.homeserverId} />
      )}
      <Panel title="Try it on the demo" hint="Each is a room in the built-in lab.">
        <Stack gap="sm">
          <DemoRooms title="Before a join" rooms={DEMO_ROOMS.filter(({ room }) => !isJoined(room))} />
          <DemoRooms title="In a joined room" rooms={DEMO_ROOMS.filter(({ room }) => isJoined(room))} />
        </Stack>
      </Panel>
    </Page>
  )
}

const TYPING_MS = 300
const HINTS = "The room's servers, each with this homeserver's retry interval, as in MSC4136"

function RoomActions({ id, room: { roomId: room, name } }: { id: number; room: ListedRoom }) {
  const sweep = useAction(() => navigateAfter(call('homeservers.sweepRoom', { id, room }), sweepPath))
  const save = useAction(() => saveHints(id, room, name ?? room))
  return (
    <Group gap={6} wrap="nowrap" justify="flex-end">
      <Button size="compact-xs" variant="default" title={HINTS} loading={save.pending} onClick={() => save.run()}>
        Save hints
      </Button>
      <Button size="compact-xs" variant="default" loading={sweep.pending} onClick={() => sweep.run()}>
        Sweep this room
      </Button>
    </Group>
  )
}

function columnsFor(id: number, realm: Realm): Column<ListedRoom>[] {
  const nameCell = ({ roomId, name }: ListedRoom) => (
    <Link href={roomPath(roomId, { realm })} className={links.link} onClick={() => chooseAccount(id)}>
      {name ?? 'No name'}
    </Link>
  )
  return [
    { id: 'name', header: 'Room', sortKey: (row) => row.name, cell: nameCell },
    { id: 'id', header: 'ID', dropOrder: 1, minWidth: 200, cell: (row) => <Dimmed>{printable(row.roomId)}</Dimmed> },
    {
      id: 'members',
      header: 'Members',
      width: 96,
      align: 'right',
      sortKey: (row) => row.members,
      cell: (row) => formatCount(row.members ?? 0),
    },
    { id: 'actions', header: 'Actions', width: 230, align: 'right', cell: (row) => <RoomActions id={id} room={row} /> },
  ]
}

/** A connected homeserver's rooms, with their retry hints. */
function RoomList({ id, realm, serverName }: { id: number; realm: Realm; serverName: string }) {
  const [typed, setTyped] = useState('')
  const [search] = useDebouncedValue(typed.trim(), TYPING_MS)
  const query = useCommand('homeservers.rooms', { id, search })
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  return (
    <Panel
      title={`Rooms of ${printable(serverName)}`}
      hint={realm === 'demo' ? <DemoLabel /> : 'The largest first'}
      actions={<SearchInput label="Search rooms" value={typed} onChange={setTyped} />}
      flush
    >
      <Loaded query={query}>
        {(rooms) => (
          <DataTable
            label="Rooms"
            rows={rooms}
            columns={columns}
            rowKey={(row) => row.roomId}
            maxHeight={290}
            empty="No room matches. Search by name, alias, ID or link."
          />
        )}
      </Loaded>
    </Panel>
  )
}
