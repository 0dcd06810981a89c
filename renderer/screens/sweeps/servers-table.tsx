import { Button } from '@mantine/core'
import { X } from 'lucide-react'
import { useMemo } from 'react'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { leadingCode } from '../../../shared/history/assessment.ts'
import { RETRY_SOURCES, type Retry } from '../../../shared/history/schedule.ts'
import { CELL_STATES, isSettled, type SweepFrame } from '../../../shared/sweep/frame.ts'
import { describeRetries, latestRetry } from '../../../shared/sweep/retries.ts'
import type { Sweep, SweepDestination } from '../../../shared/sweep/sweep.ts'
import { releaseOf } from '../../../shared/sweep/tallies.ts'
import type { TimelineEntry } from '../../../shared/sweep/timeline.ts'
import { DataTable, SearchInput, type Column } from '../../components/data-table.tsx'
import { NAME_WIDTH } from '../../components/fit-columns.ts'
import { formatExact } from '../../components/date-formats.ts'
import { Panel } from '../../components/panel.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { StateBadge, StateIcon } from '../../components/state-badge.tsx'
import { Duration, RelativeTime, useNow } from '../../components/time.tsx'
import type { FilterControls } from './filter-controls.tsx'
import { highlightLabel } from './wording.ts'
import classes from './sweeps.module.css'

// These keys do not change with the instant, so playing does not sort the rows again.
const byOrder = (entry: TimelineEntry) => entry.destination.order
const byServer = (entry: TimelineEntry) => entry.destination.server
const byHint = (entry: TimelineEntry) => entry.destination.hintMs
const rowKey = (entry: TimelineEntry) => String(byOrder(entry))

function causeOrSoftware(destination: SweepDestination): string | null {
  if (destination.lastCause !== null) return `Last: ${titleOfCode(destination.lastCause)}`
  const code = leadingCode(destination)
  return code === null ? releaseOf(destination) : titleOfCode(code)
}

function columnsAt(frame: SweepFrame, { realm, deep, imported }: Sweep): Column<TimelineEntry>[] {
  const known = (entry: TimelineEntry) => (isSettled(entry, frame) ? entry.destination : null)
  const state = (entry: TimelineEntry) => frame.states[byOrder(entry)] ?? 'queued'
  const tookMs = ({ startMs, endMs }: TimelineEntry) => (endMs <= frame.atMs ? endMs - startMs : null)
  function finding(entry: TimelineEntry): string | null {
    const destination = known(entry)
    return destination && causeOrSoftware(destination)
  }
  function retry(entry: TimelineEntry): Retry | null {
    const destination = known(entry)
    return destination && latestRetry(destination)
  }

  return [
    {
      id: 'order',
      header: '#',
      dropOrder: 2,
      width: 70,
      align: 'right',
      sortKey: byOrder,
      cell: (entry) => formatCount(byOrder(entry) + 1),
    },
    {
      id: 'server',
      header: 'Server',
      minWidth: NAME_WIDTH,
      sortKey: byServer,
      cell: (entry) => <ServerLink server={byServer(entry)} realm={realm} />,
    },
    {
      id: 'state',
      header: 'State',
      width: 116,
      sortKey: (entry) => CELL_STATES.indexOf(state(entry)),
      cell: (entry) => <StateBadge state={state(entry)} plain />,
    },
    {
      id: 'finding',
      header: deep ? 'Finding or software' : 'Cause or software',
      sortKey: finding,
      cell: (entry) => <Finding destination={known(entry)} />,
    },
    {
      id: 'hint',
      header: 'Hint',
      dropOrder: 3,
      width: 96,
      align: 'right',
      sortKey: byHint,
      cell: (entry) => <Span ms={byHint(entry) || null} />,
    },
    {
      id: 'took',
      header: 'Took',
      dropOrder: 1,
      width: 72,
      align: 'right',
      sortKey: tookMs,
      cell: (entry) => <Span ms={tookMs(entry)} />,
    },
    {
      id: 'retry',
      header: imported ? 'Recorded wait' : 'Next attempt',
      width: 128,
      align: 'right',
      sortKey: (entry) => retry(entry)?.[imported ? 'intervalMs' : 'nextAttemptAt'] ?? null,
      cell: (entry) =>
        imported ? <Span ms={retry(entry)?.intervalMs ?? null} /> : <NextAttempt retry={retry(entry)} />,
    },
  ]
}

function Finding({ destination }: { destination: SweepDestination | null }) {
  if (!destination) return null
  const { verdict, findings, detail } = destination
  return (
    <span
      className={classes.finding}
      title={findings.map(titleOfCode).join('\n') || detail || (causeOrSoftware(destination) ?? '')}
    >
      {verdict === 'warning' && <StateIcon state="warning" labelled />}
      {printable(causeOrSoftware(destination) ?? '')}
      {findings.length > 1 && <small> +{findings.length - 1}</small>}
    </span>
  )
}

const Span = ({ ms }: { ms: number | null }) => ms !== null && <Duration ms={ms} />

function NextAttempt({ retry }: { retry: Retry | null }) {
  const now = useNow()
  if (!retry) return null
  if (retry.nextAttemptAt <= now) return <span title={`Since ${formatExact(retry.nextAttemptAt)}`}>Due</span>
  return (
    <RelativeTime
      at={retry.nextAttemptAt}
      note={`${formatDuration(retry.intervalMs)}, from ${RETRY_SOURCES[retry.source]}`}
    />
  )
}

/** Several times as fast as a Set, at 100,000 servers. */
function isAmong(entries: readonly TimelineEntry[], total: number): (entry: TimelineEntry) => boolean {
  const marks = new Uint8Array(total)
  for (const entry of entries) marks[byOrder(entry)] = 1
  return (entry) => marks[byOrder(entry)] === 1
}

interface Props {
  sweep: Sweep
  frame: SweepFrame
  entries: readonly TimelineEntry[]
  controls: FilterControls
  onOpen: (order: number) => void
}

export function ServersTable({ sweep, frame, entries, controls, onOpen }: Props) {
  const columns = useMemo(() => columnsAt(frame, sweep), [frame, sweep])
  const all = frame.timeline.entries
  const filter = useMemo(() => (entries === all ? undefined : isAmong(entries, all.length)), [entries, all])
  const retryNote = useMemo(
    () =>
      describeRetries(
        sweep,
        all.map(({ destination }) => destination),
      ),
    [sweep, all],
  )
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
  const shown = entries.length === sweep.total ? '' : `${formatCount(entries.length)} of `
  return (
    <Panel
      title="Servers"
      hint={`${shown}${formatCount(sweep.total)}${retryNote ? ` · ${retryNote}` : ''}`}
      actions={actions}
      flush
    >
      <DataTable
        label="Servers"
        rows={all}
        filter={filter}
        columns={columns}
        rowKey={rowKey}
        initialSort={{ column: 'order' }}
        keepsPlace
        maxHeight={448}
        onOpen={(entry) => onOpen(byOrder(entry))}
        empty="No server matches at this instant."
      />
    </Panel>
  )
}
