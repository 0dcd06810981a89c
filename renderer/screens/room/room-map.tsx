import { useElementSize } from '@mantine/hooks'
import { useMemo, type MouseEvent } from 'react'
import { groupsOf } from '../../../shared/basics/groups.ts'
import { formatCount, plural, printable } from '../../../shared/basics/text.ts'
import type { RoomResult, RoomServer } from '../../../shared/room/result.ts'
import { SERVER_LABELS, serverStateOf, type RoomServerState } from '../../../shared/room/server-state.ts'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill, STATES, type DisplayState } from '../../components/states.ts'
import { useCursor } from '../../components/use-cursor.tsx'
import { cellsFor, indexAt, outlineOf, type TreemapCell } from './treemap.ts'
import classes from './room.module.css'

/** In the order of the legend. */
export const LOOKS: Record<RoomServerState, DisplayState> = {
  'has-event': 'ok',
  'lacks-event': 'failed',
  'joined-later': 'deferred',
  'no-answer': 'unknown',
  receiving: 'healthy',
  answering: 'reachable',
  admits: 'ok',
  'in-room': 'ok',
  'backing-off': 'backing-off',
  unreachable: 'unreachable',
  refusing: 'failed',
  owed: 'stalled',
  'cannot-authorise': 'warning',
  'not-in-room': 'absent',
  untested: 'queued',
  own: 'info',
}

interface Props {
  report: RoomResult
  /** The other cells are faded. */
  isPicked: (server: RoomServer) => boolean
  onOpen: (server: string) => void
}

const UNMARKED: RoomServerState[] = ['receiving', 'answering', 'has-event', 'untested']
const ICON_FROM = 20
const NAME_FROM = { width: 96, height: 34 }

function heightFor(servers: number): number {
  if (servers > 1000) return 300
  return servers > 12 ? 200 : 96
}

const placeOf = ({ x, y, width, height }: TreemapCell) => ({ left: x, top: y, width, height })

/** So that states differ by more than colour wherever a cell has room. */
function Caption({ cell, server, state }: { cell: TreemapCell; server: RoomServer; state: RoomServerState }) {
  const Icon = STATES[LOOKS[state]].icon
  const isNamed = cell.width >= NAME_FROM.width && cell.height >= NAME_FROM.height
  if (!isNamed && UNMARKED.includes(state)) return null
  return (
    <div className={classes.caption} style={placeOf(cell)} data-named={isNamed ? '' : undefined}>
      {isNamed ? (
        <span>
          <Icon size={12} />
          <b>{printable(server.server)}</b>
          {formatCount(server.members ?? 0)}
        </span>
      ) : (
        <Icon size={13} />
      )}
    </div>
  )
}

/** A cell for each server, sized by its members. All cells of one state are one path, so 10,000 stay light. */
export function RoomMap({ report, isPicked, onOpen }: Props) {
  const { servers } = report
  const { ref, width } = useElementSize<HTMLDivElement>()
  const { index, pointAt, chart, announcement } = useCursor({
    label: `${plural(servers.length, 'server')}, each sized by its members`,
    count: servers.length,
    spoken(at) {
      const one = servers[at] as RoomServer
      return `${printable(one.server)}. ${plural(one.members ?? 0, 'member')}. ${SERVER_LABELS[serverStateOf(one, report)]}`
    },
    onSelect: (at) => onOpen((servers[at] as RoomServer).server),
  })
  const height = heightFor(servers.length)
  const sizes = servers.map(({ members }) => members).join()
  const cells = useMemo(
    () => (width > 0 ? cellsFor(sizes.split(',').map(Number), width, height) : []),
    [sizes, width, height],
  )

  const drawing = useMemo(() => {
    const placed = cells.map((cell, index) => {
      const server = servers[index] as RoomServer
      return { cell, server, state: serverStateOf(server, report), isFaded: !isPicked(server) }
    })
    const paths = groupsOf(placed, ({ state, isFaded }) => `${state} ${isFaded}`).map(([key, group]) => (
      <path
        key={key}
        d={group.map(({ cell }) => outlineOf(cell)).join('')}
        fill={stateFill(LOOKS[group[0].state])}
        opacity={group[0].isFaded ? 0.16 : 1}
      />
    ))
    const roomy = placed.filter(({ cell, isFaded }) => !isFaded && Math.min(cell.width, cell.height) >= ICON_FROM)
    return { paths, captions: roomy.map((one) => <Caption key={one.server.server} {...one} />) }
  }, [cells, servers, report, isPicked])

  function under({ currentTarget, clientX, clientY }: MouseEvent): number | null {
    const { left, top } = currentTarget.getBoundingClientRect()
    const at = indexAt(cells, clientX - left, clientY - top)
    return at === -1 ? null : at
  }

  const [cell, server] = index === null ? [] : [cells[index], servers[index]]
  return (
    <div ref={ref} {...chart} className={classes.map} style={{ height }}>
      <svg
        aria-hidden
        {...{ width, height }}
        onMouseMove={(event) => pointAt(under(event))}
        onClick={() => server && onOpen(server.server)}
      >
        {drawing.paths}
      </svg>
      <div aria-hidden>{drawing.captions}</div>
      {announcement}
      {cell && server && (
        <div className={classes.pointer} style={placeOf(cell)}>
          <div className={classes.card} data-side={cell.x > width / 2 ? 'left' : 'right'} role="tooltip">
            <b>{printable(server.server)}</b>
            <span>{plural(server.members ?? 0, 'member')}</span>
            <StateBadge
              state={LOOKS[serverStateOf(server, report)]}
              label={SERVER_LABELS[serverStateOf(server, report)]}
              plain
            />
          </div>
        </div>
      )}
    </div>
  )
}
