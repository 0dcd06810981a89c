import { Button, FileButton } from '@mantine/core'
import { Grid3x3 } from 'lucide-react'
import { useState } from 'react'
import { Link } from 'wouter'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { endedPartial, isPartial, whyPartial } from '../../../shared/sweep/partial.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { useCommand } from '../../api/queries.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill, STATES } from '../../components/states.ts'
import { DateTime, RelativeTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { navigate } from '../../shell/hash-location.ts'
import { closeFile } from '../open/store.ts'
import { comparePath, sweepPath } from './paths.ts'
import { KindBadges } from './sweep-badges.tsx'
import { deleteSweeps, openRecording, startDemo } from './sweep-commands.ts'
import classes from './sweeps.module.css'

export function ListPage() {
  // The command line shares the database, and sends no events.
  const query = useCommand('sweeps.list', null, { refetchInterval: 2 * SECOND_MS })
  const open = useAction(openRecording)
  // A recording is listed by when it was opened, and may be of any date.
  const [latest] = query.data?.toSorted((a, b) => b.startedAt - a.startedAt) ?? []
  const actions = (
    <>
      <FileButton key={String(open.pending)} onChange={open.run} inputProps={{ 'aria-label': 'Recording to open' }}>
        {(props) => (
          <Button {...props} size="xs" variant="default" loading={open.pending}>
            Open a recording
          </Button>
        )}
      </FileButton>
      {latest && (
        <Button size="xs" component={Link} href="/open" onClick={closeFile}>
          New sweep
        </Button>
      )}
    </>
  )
  return (
    <Page title="Sweeps" actions={actions} answer={latest && <Latest sweep={latest} />}>
      <Loaded query={query}>{(sweeps) => (sweeps.length > 0 ? <SweepList sweeps={sweeps} /> : <NoSweeps />)}</Loaded>
    </Page>
  )
}

function Latest({ sweep }: { sweep: Sweep }) {
  const { counts, total, status, startedAt } = sweep
  return (
    <>
      The latest sweep began <RelativeTime at={startedAt} /> and {status === 'running' ? 'has reached' : 'reached'}{' '}
      <b>
        {formatCount(counts.reachable)} of {plural(total, 'server')}
      </b>
      . {isPartial(sweep) && `It ${whyPartial(sweep)}.`}
    </>
  )
}

function NoSweeps() {
  const demo = useAction(startDemo)
  const action = (
    <>
      <Button component={Link} href="/open" onClick={closeFile}>
        Open a list of servers
      </Button>
      <Button variant="default" loading={demo.pending} onClick={demo.run}>
        Try the demo
      </Button>
    </>
  )
  return (
    <EmptyState icon={Grid3x3} title="No sweeps yet" action={action}>
      A sweep tries every server of a room as a joining homeserver would, starting with those that are probably alive.
      Drop a /send_join response or a list of names anywhere on this window.
    </EmptyState>
  )
}

function SweepList({ sweeps }: { sweeps: readonly Sweep[] }) {
  const [keys, setKeys] = useState<ReadonlySet<string>>(new Set())
  const selected = sweeps.filter(({ id }) => keys.has(String(id)))
  const remove = useAction(() => deleteSweeps(selected))
  const [first, second] = selected
  const pair = first && second && selected.length === 2 ? comparePath(first, second) : null
  const actions = (
    <>
      <Button size="xs" variant="default" disabled={!pair} onClick={() => navigate(pair ?? '')}>
        Compare
      </Button>
      <Button size="xs" variant="default" disabled={!first} loading={remove.pending} onClick={remove.run}>
        Delete
      </Button>
    </>
  )
  const hint = first ? `${formatCount(selected.length)} selected` : 'Select two to compare them'
  return (
    <Panel title={plural(sweeps.length, 'stored sweep')} hint={hint} actions={actions} flush>
      <DataTable
        label="Sweeps"
        rows={sweeps}
        columns={COLUMNS}
        rowKey={({ id }) => String(id)}
        maxHeight="calc(100vh - 164px)"
        selection={{ keys: new Set(selected.map(({ id }) => String(id))), onChange: setKeys }}
        rowName={({ name }) => name}
        onOpen={(sweep) => navigate(sweepPath(sweep))}
      />
    </Panel>
  )
}

const OUTCOMES = ['reachable', 'throttled', 'unreachable', 'deferred'] as const

function Name({ sweep }: { sweep: Sweep }) {
  return (
    <div className={classes.inline}>
      <Link href={sweepPath(sweep)} title={sweep.name}>
        {sweep.name}
      </Link>
      <KindBadges sweep={sweep} />
    </div>
  )
}

function Outcomes({ sweep: { counts, total } }: { sweep: Sweep }) {
  const title = OUTCOMES.map((outcome) => `${STATES[outcome].label}: ${formatCount(counts[outcome])}`).join('\n')
  return (
    <div className={classes.inline} title={title}>
      <span className={classes.outcomes}>
        {OUTCOMES.map((outcome) => (
          <span
            key={outcome}
            style={{ width: `${(100 * counts[outcome]) / total}%`, background: stateFill(outcome) }}
          />
        ))}
      </span>
      <span className={classes.share}>
        {formatCount(counts.reachable)} of {formatCount(total)}
      </span>
    </div>
  )
}

function Status({ sweep }: { sweep: Sweep }) {
  const { status } = sweep
  const label = endedPartial(sweep) ? `${STATES[status].label}, partial` : undefined
  return <StateBadge state={status} label={label} plain />
}

const COLUMNS: Column<Sweep>[] = [
  {
    id: 'name',
    header: 'Name',
    width: '1.3fr',
    minWidth: 270,
    sortKey: ({ name }) => name.toLowerCase(),
    cell: (sweep) => <Name sweep={sweep} />,
  },
  {
    id: 'reachable',
    header: 'Reachable',
    width: '1fr',
    minWidth: 170,
    sortKey: ({ counts }) => counts.reachable,
    cell: (sweep) => <Outcomes sweep={sweep} />,
  },
  {
    id: 'status',
    header: 'Status',
    width: 160,
    sortKey: ({ status }) => status,
    cell: (sweep) => <Status sweep={sweep} />,
  },
  {
    id: 'started',
    header: 'Started',
    dropOrder: 1,
    width: 160,
    align: 'right',
    sortKey: ({ startedAt }) => startedAt,
    cell: ({ startedAt }) => <DateTime at={startedAt} />,
  },
]
