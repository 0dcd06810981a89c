import { Button } from '@mantine/core'
import { X } from 'lucide-react'
import { useMemo } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { RETRY_SOURCES } from '../../../shared/history/retry-sources.ts'
import type { Retry } from '../../../shared/history/schedule.ts'
import { leadingCode } from '../../../shared/history/standing.ts'
import { CELL_STATES, isSettled, type Frame } from '../../../shared/sweep/replay/frame.ts'
import { releaseOf } from '../../../shared/sweep/replay/tallies.ts'
import type { Track } from '../../../shared/sweep/replay/timeline.ts'
import type { Sweep, SweepDestination } from '../../../shared/sweep/sweep.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Panel } from '../../components/panel.tsx'
import { SearchInput } from '../../components/search-input.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { StateBadge, StateIcon } from '../../components/state-badge.tsx'
import { Duration, RelativeTime } from '../../components/time.tsx'
import type { FilterControls } from './use-filter.ts'
import { highlightLabel } from './wording.ts'
import classes from './sweeps.module.css'

// These keys do not change with the instant, so playing does not sort the rows again.
const byOrder = (track: Track) => track.destination.order
const byServer = (track: Track) => track.destination.server
const byHint = (track: Track) => track.destination.hintMs
const rowKey = (track: Track) => String(byOrder(track))

function causeOrSoftware(destination: SweepDestination): string | null {
  const code = leadingCode(destination)
  return code === null ? releaseOf(destination) : titleOfCode(code)
}

function columnsAt(frame: Frame, realm: Realm, isDeep: boolean): Column<Track>[] {
  const known = (track: Track) => (isSettled(track, frame) ? track.destination : null)
  const state = (track: Track) => frame.states[byOrder(track)] ?? 'queued'
  const tookMs = ({ startMs, endMs }: Track) => (endMs <= frame.atMs ? endMs - startMs : null)
  function finding(track: Track): string | null {
    const destination = known(track)
    return destination && causeOrSoftware(destination)
  }

  return [
    {
      id: 'order',
      header: '#',
      width: 70,
      align: 'right',
      sortKey: byOrder,
      cell: (track) => formatCount(byOrder(track) + 1),
    },
    {
      id: 'server',
      header: 'Server',
      width: '1.2fr',
      sortKey: byServer,
      cell: (track) => <ServerLink server={byServer(track)} realm={realm} />,
    },
    {
      id: 'state',
      header: 'State',
      width: 116,
      sortKey: (track) => CELL_STATES.indexOf(state(track)),
      cell: (track) => <StateBadge state={state(track)} plain />,
    },
    {
      id: 'finding',
      header: isDeep ? 'Finding or software' : 'Cause or software',
      sortKey: finding,
      cell: (track) => <Finding destination={known(track)} />,
    },
    {
      id: 'hint',
      header: 'Hint',
      width: 96,
      align: 'right',
      sortKey: byHint,
      cell: (track) => <Span ms={byHint(track) || null} />,
    },
    {
      id: 'took',
      header: 'Took',
      width: 72,
      align: 'right',
      sortKey: tookMs,
      cell: (track) => <Span ms={tookMs(track)} />,
    },
    {
      id: 'retry',
      header: 'Next attempt',
      width: 128,
      align: 'right',
      sortKey: (track) => known(track)?.retry?.nextAttemptAt ?? null,
      cell: (track) => <NextAttempt retry={known(track)?.retry} />,
    },
  ]
}

function Finding({ destination }: { destination: SweepDestination | null }) {
  if (!destination) return null
  const { verdict, findings, detail } = destination
  return (
    <span className={classes.finding} title={findings.map(titleOfCode).join('\n') || detail}>
      {verdict === 'warning' && <StateIcon state="warning" labelled />}
      {printable(causeOrSoftware(destination) ?? '')}
      {findings.length > 1 && <small> +{findings.length - 1}</small>}
    </span>
  )
}

const Span = ({ ms }: { ms: number | null }) => ms !== null && <Duration ms={ms} />

function NextAttempt({ retry }: { retry: Retry | null | undefined }) {
  if (!retry) return null
  return (
    <RelativeTime
      at={retry.nextAttemptAt}
      note={`${formatDuration(retry.intervalMs)}, from ${RETRY_SOURCES[retry.source]}`}
    />
  )
}

/** Several times as fast as a Set, at 100,000 servers. */
function isAmong(tracks: readonly Track[], total: number): (track: Track) => boolean {
  const marks = new Uint8Array(total)
  for (const track of tracks) marks[byOrder(track)] = 1
  return (track) => marks[byOrder(track)] === 1
}

interface Props {
  sweep: Sweep
  frame: Frame
  tracks: readonly Track[]
  controls: FilterControls
  onOpen: (order: number) => void
}

export function ServersTable({ sweep, frame, tracks, controls, onOpen }: Props) {
  const columns = useMemo(() => columnsAt(frame, sweep.realm, sweep.deep), [frame, sweep.realm, sweep.deep])
  const all = frame.timeline.tracks
  const filter = useMemo(() => (tracks === all ? undefined : isAmong(tracks, all.length)), [tracks, all])
  const { search, highlight } = controls.filter
  const actions = (
    <>
      {highlight && (
        <Button
          size="compact-xs"
          variant="light"
          rightSection={<X size={12} aria-label="Clear" />}
          onClick={() => controls.toggle(highlight)}
        >
          {highlightLabel(highlight)}
        </Button>
      )}
      <SearchInput label="Filter the table" width={190} value={search} onChange={controls.setSearch} />
    </>
  )
  const shown = tracks.length === sweep.total ? '' : `${formatCount(tracks.length)} of `
  return (
    <Panel title="Servers" hint={`${shown}${formatCount(sweep.total)}`} actions={actions} flush>
      <DataTable
        label="Servers"
        rows={all}
        filter={filter}
        columns={columns}
        rowKey={rowKey}
        initialSort={{ column: 'order' }}
        maxHeight={448}
        onOpen={(track) => onOpen(byOrder(track))}
        empty="No server matches at this instant."
      />
    </Panel>
  )
}
