import { Button, Group } from '@mantine/core'
import { useDebouncedValue } from '@mantine/hooks'
import { useMemo, useState } from 'react'
import { Link } from 'wouter'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import type { Room } from '../../../shared/homeserver/types.ts'
import { call } from '../../api/client.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { SearchInput } from '../../components/search-input.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { useCommand } from '../../hooks/use-command.ts'
import { navigate } from '../../shell/hash-location.ts'
import { Quiet } from '../homeserver/cells.tsx'
import { sweepPath } from '../sweeps/paths.ts'
import { chooseAccount } from './accounts.ts'
import { saveHints } from './commands.ts'
import { roomPath } from './paths.ts'
import links from '../../components/server-link.module.css'

const TYPING_MS = 300
const HINTS = "The room's servers, each with this homeserver's retry interval, as in MSC4136"

function RoomActions({ id, room: { roomId: room, name } }: { id: number; room: Room }) {
  const sweep = useAction(async () => navigate(sweepPath(await call('homeservers.sweepRoom', { id, room }))))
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

function columnsFor(id: number, realm: Realm): Column<Room>[] {
  const nameCell = ({ roomId, name }: Room) => (
    <Link href={roomPath(roomId, { realm })} className={links.link} onClick={() => chooseAccount(id)}>
      {name ?? 'No name'}
    </Link>
  )
  return [
    { id: 'name', header: 'Room', sortKey: (row) => row.name, cell: nameCell },
    { id: 'id', header: 'ID', cell: (row) => <Quiet>{printable(row.roomId)}</Quiet> },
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
export function RoomList({ id, realm, serverName }: { id: number; realm: Realm; serverName: string }) {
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
