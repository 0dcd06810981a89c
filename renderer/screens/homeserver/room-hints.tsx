import { Button, Group, Stack, Text } from '@mantine/core'
import { useDebouncedValue } from '@mantine/hooks'
import { useMemo, useState } from 'react'
import { useLocation } from 'wouter'
import type { Room } from '../../../shared/homeservers/types.ts'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { call } from '../../api/client.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { download, fileName } from '../../components/download.ts'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { SearchInput } from '../../components/search-input.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { useQuery } from '../../hooks/use-query.ts'
import { sweepPath } from '../sweeps/paths.ts'
import { Quiet } from './cells.tsx'
import type { View } from './store.ts'

const TYPING_MS = 300

function RoomActions({ id, room: { roomId: room, name } }: { id: number; room: Room }) {
  const [, navigate] = useLocation()
  const sweep = useAction(async () => navigate(sweepPath(await call('homeservers.sweepRoom', { id, room }))))
  const save = useAction(async () => {
    download(
      fileName(`${name ?? room} hints`, 'json'),
      await call('homeservers.hints', { id, room }),
      'application/json',
    )
  })
  return (
    <Group gap={6} wrap="nowrap" justify="flex-end">
      <Button size="compact-xs" variant="default" loading={save.pending} onClick={() => save.run()}>
        Save hints
      </Button>
      <Button size="compact-xs" variant="default" loading={sweep.pending} onClick={() => sweep.run()}>
        Sweep this room
      </Button>
    </Group>
  )
}

function columnsFor(id: number): Column<Room>[] {
  return [
    { id: 'name', header: 'Room', sortKey: (row) => row.name, cell: (row) => row.name ?? <Quiet>No name</Quiet> },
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

export function RoomHints({ homeserver: { id } }: View) {
  const [typed, setTyped] = useState('')
  const [search] = useDebouncedValue(typed.trim(), TYPING_MS)
  const query = useQuery('homeservers.rooms', { id, search })
  const columns = useMemo(() => columnsFor(id), [id])
  return (
    <Stack gap={12}>
      <Text c="dimmed" size="sm">
        A room's hints are its servers, each with this homeserver's retry interval: what MSC4136 would tell a server
        that joins. A sweep tries them in that order.
      </Text>
      <Panel
        title="Rooms"
        hint="The largest first"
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
              empty="No room matches."
            />
          )}
        </Loaded>
      </Panel>
    </Stack>
  )
}
