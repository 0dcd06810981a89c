import { Button } from '@mantine/core'
import { useCallback, useMemo, useState } from 'react'
import { Link } from 'wouter'
import type { Realm } from '../../../shared/app/realm.ts'
import { groupsOf } from '../../../shared/basics/groups.ts'
import { searchTermOf } from '../../../shared/basics/server-name.ts'
import { formatCount, plural, printable } from '../../../shared/basics/text.ts'
import { serversHeading } from '../../../shared/room/report.ts'
import type { RoomResult, RoomServer } from '../../../shared/room/result.ts'
import {
  describeBackoff,
  describeUndelivered,
  failingFirst,
  hasRecords,
  membersOn,
  SERVER_LABELS,
  serverStateOf,
  type RoomServerState,
} from '../../../shared/room/server-state.ts'
import { DataTable, SearchInput, type Column } from '../../components/data-table.tsx'
import { NAME_WIDTH } from '../../components/fit-columns.ts'
import { Swatch } from '../../components/legend.tsx'
import { Panel } from '../../components/panel.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill } from '../../components/states.ts'
import { Dimmed } from '../homeserver/cells.tsx'
import { sweepPath } from '../sweeps/paths.ts'
import { LOOKS, RoomMap } from './room-map.tsx'
import grid from '../sweeps/grid/sweep-grid.module.css'
import classes from './room.module.css'

const SEARCH_FROM = 10
const STATE_ORDER = Object.keys(LOOKS)

function columnsFor(event: string | null, realm: Realm, isJoined: boolean, withRecords: boolean): Column<RoomServer>[] {
  const stateOf = (row: RoomServer) => serverStateOf(row, { event })
  const members: Column<RoomServer> = {
    id: 'members',
    header: 'Members',
    dropOrder: 1,
    width: 80,
    align: 'right',
    sortKey: (row) => row.members,
    cell: (row) => formatCount(row.members ?? 0),
  }
  const records: Column<RoomServer>[] = [
    {
      id: 'backoff',
      header: 'Backoff',
      dropOrder: 2,
      width: 96,
      sortKey: (row) => row.backoff?.retryIntervalMs ?? 0,
      cell: (row) => describeBackoff(row) || <Dimmed />,
    },
    {
      id: 'undelivered',
      header: 'Undelivered',
      width: 100,
      sortKey: describeUndelivered,
      cell: (row) => describeUndelivered(row) || <Dimmed />,
    },
  ]
  return [
    {
      id: 'server',
      header: 'Server',
      minWidth: NAME_WIDTH,
      sortKey: (row) => row.server,
      cell: (row) => <ServerLink server={row.server} realm={realm} />,
    },
    ...(isJoined ? [members] : []),
    {
      id: 'state',
      header: 'State',
      width: 156,
      sortKey: (row) => SERVER_LABELS[stateOf(row)],
      cell: (row) => <StateBadge state={LOOKS[stateOf(row)]} label={SERVER_LABELS[stateOf(row)]} plain />,
    },
    ...(withRecords ? records : []),
    {
      id: 'detail',
      header: 'Detail',
      width: isJoined ? '1.1fr' : '1.7fr',
      cell: ({ detail }) => <span title={printable(detail)}>{printable(detail)}</span>,
    },
  ]
}

interface LegendProps {
  report: RoomResult
  pressed: RoomServerState | null
  onPress: (state: RoomServerState | null) => void
}

function Legend({ report, pressed, onPress }: LegendProps) {
  const groups = groupsOf(report.servers, (server) => serverStateOf(server, report))
  return (
    <div className={`${grid.legend} ${classes.legend}`} role="group" aria-label="Members by state">
      {groups
        .sort(([a], [b]) => STATE_ORDER.indexOf(a) - STATE_ORDER.indexOf(b))
        .map(([state, servers]) => (
          <button
            key={state}
            type="button"
            aria-pressed={state === pressed}
            onClick={() => onPress(state === pressed ? null : state)}
          >
            <Swatch color={stateFill(LOOKS[state])} />
            {SERVER_LABELS[state]}: {plural(membersOn(servers), 'member')}
          </button>
        ))}
    </div>
  )
}

export function ServersPanel({ report, realm }: { report: RoomResult; realm: Realm }) {
  const { servers, event, sweepId } = report
  const [search, setSearch] = useState('')
  const [pressed, setPressed] = useState<RoomServerState | null>(null)
  const isJoined = report.question === 'joined'
  const withRecords = hasRecords(report)
  const columns = useMemo(() => columnsFor(event, realm, isJoined, withRecords), [event, realm, isJoined, withRecords])
  const rows = useMemo(() => failingFirst(report), [report])
  // The last server of a state may leave it while it is pressed.
  const state = servers.some((server) => serverStateOf(server, report) === pressed) ? pressed : null
  const term = searchTermOf(search)
  const isPicked = useCallback(
    (row: RoomServer) =>
      row.server.toLowerCase().includes(term) && (state === null || serverStateOf(row, { event }) === state),
    [term, state, event],
  )
  if (servers.length === 0) return null

  const actions = (
    <>
      {sweepId !== null && (
        <Button component={Link} href={sweepPath({ id: sweepId })} size="compact-xs" variant="subtle" mr={6}>
          Open as a sweep
        </Button>
      )}
      {(servers.length >= SEARCH_FROM || search !== '') && (
        <SearchInput label="Find a server" width={190} value={search} onChange={setSearch} />
      )}
    </>
  )
  return (
    <Panel title={serversHeading(report)} hint={isJoined && 'A larger cell has more members'} actions={actions} flush>
      {isJoined && (
        <div className={classes.picture}>
          <RoomMap
            report={report}
            isPicked={isPicked}
            onOpen={(server) => setSearch(server === search ? '' : server)}
          />
          <Legend report={report} pressed={state} onPress={setPressed} />
        </div>
      )}
      <DataTable
        label="Servers"
        {...{ rows, columns }}
        filter={isPicked}
        rowKey={(row) => row.server}
        maxHeight={290}
      />
    </Panel>
  )
}
