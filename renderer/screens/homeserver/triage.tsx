import { Stethoscope } from 'lucide-react'
import { Button, Group, Progress, Stack, type ButtonProps } from '@mantine/core'
import { useMemo, useState } from 'react'
import { Link } from 'wouter'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount, plural, printable } from '../../../shared/basics/text.ts'
import { isFailing, type Destination } from '../../../shared/homeserver/destination.ts'
import { SORT_KEYS } from '../../../shared/homeserver/filter.ts'
import { describeOutboundFailures, type OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import type { Reset } from '../../../shared/homeserver/resets.ts'
import {
  groupByCause,
  TRIAGE_VALID_MS,
  triageHeadline,
  withOutboundResults,
  worthResetting,
  type TriageGroup,
} from '../../../shared/homeserver/triage.ts'
import type { SweepDestination, SweepResult } from '../../../shared/sweep/sweep.ts'
import { call } from '../../api/client.ts'
import { refresh, useCommand } from '../../api/queries.ts'
import { HorizontalBars } from '../../charts/index.tsx'
import { Callout } from '../../components/callout.tsx'
import { DataTable, type Column, type Selection } from '../../components/data-table.tsx'
import { notifyDone } from '../../components/notify.ts'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { destinationPath } from '../../components/server-link.tsx'
import { stateFill } from '../../components/states.ts'
import { SweepNotices } from '../../components/sweep-notices.tsx'
import { useNow } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { currentVisit, navigate } from '../../shell/hash-location.ts'
import { sweepPath } from '../sweeps/paths.ts'
import { useSweep } from '../sweeps/use-sweep.ts'
import { nameColumn, ResetBadge, Since, UndeliveredRooms } from './cells.tsx'
import { homeserverPath } from './paths.ts'
import { ResetButton } from './reset-button.tsx'
import { isConnected, type HomeserverView, type ListedHomeserver } from './store.ts'
import classes from './homeserver.module.css'

export function Triage(view: HomeserverView) {
  const sweepId = view.homeserver.triageSweepId
  if (sweepId !== null) return <TriageResults key={sweepId} {...view} sweepId={sweepId} />
  const hasFailing = view.snapshot.destinations.some(isFailing)
  return (
    <EmptyState
      icon={Stethoscope}
      title={hasFailing ? 'Which destinations answer now?' : 'No destination is failing'}
      action={hasFailing && <TriageButton {...view} />}
    >
      A triage tries each failing destination once from this computer, and groups the results by cause. It offers a
      reset for the destinations that answer, unless your homeserver cannot reach them.
    </EmptyState>
  )
}

const NOT_ASKED: OutboundResult[] = []

interface TriageResultsProps extends HomeserverView {
  sweepId: number
}

function TriageResults(props: TriageResultsProps) {
  const query = useSweep(props.sweepId)
  return <Loaded query={query}>{(report) => <TriageOverview {...props} report={report} />}</Loaded>
}

function TriageOverview({ homeserver, snapshot, report }: TriageResultsProps & { report: SweepResult }) {
  const { sweep } = report
  const asked = useCommand('homeservers.reach', { id: homeserver.id })
  const reaches = asked.data?.sweepId === sweep.id ? asked.data.reaches : NOT_ASKED
  const isAsking = asked.isPending || reaches === null
  const destinations = useMemo(
    () => withOutboundResults(report.destinations, reaches ?? []),
    [report.destinations, reaches],
  )
  const [chosen, setChosen] = useState<string | null>(null)
  const groups = useMemo(() => groupByCause(destinations), [destinations])
  const group = groups.find(({ key }) => key === chosen) ?? groups[0]
  const resets = useMemo(
    () => snapshot.resets.filter(({ at }) => at >= sweep.startedAt),
    [snapshot.resets, sweep.startedAt],
  )
  const [keys, setKeys] = useState<ReadonlySet<string>>(new Set())
  // What is reset is always what is on show.
  const selected = group?.destinations.map(({ server }) => server).filter((server) => keys.has(server)) ?? []
  const isOld = useNow() - (sweep.finishedAt ?? sweep.startedAt) > TRIAGE_VALID_MS
  const toReset = useMemo(
    () => (isOld || isAsking ? [] : worthResetting(destinations, snapshot.destinations, resets)),
    [isOld, isAsking, destinations, snapshot.destinations, resets],
  )

  function labelOf({ key, label }: TriageGroup): string {
    if (key === 'reachable' && isOld) return 'Answered then'
    return key === 'not-tried' && sweep.status === 'running' ? 'No result yet' : label
  }
  function remark(): string {
    if (isAsking) return `Testing outbound from ${printable(homeserver.serverName)}…`
    return isOld ? 'Triage again to see who answers now.' : 'Destinations that did not answer keep their backoff.'
  }
  const tried = sweep.total - sweep.counts['not-tried']
  const actions = (
    <Group gap="xs" wrap="nowrap">
      {sweep.status !== 'running' && !isAsking && (
        <TriageButton {...{ homeserver, snapshot }} label="Triage again" variant={isOld ? 'filled' : 'default'} />
      )}
      {(selected.length > 0 || toReset.length > 0) && (
        <ResetButton
          homeserver={homeserver}
          servers={selected.length > 0 ? selected : toReset}
          onDone={() => setKeys(new Set())}
        >
          {selected.length > 0
            ? `Reset ${formatCount(selected.length)} selected…`
            : `Reset ${formatCount(toReset.length)} that answered…`}
        </ResetButton>
      )}
    </Group>
  )
  const openSweep = (
    <Button component={Link} href={sweepPath(sweep)} size="compact-xs" variant="subtle">
      Open as a sweep
    </Button>
  )

  return (
    <Stack gap={12}>
      <Callout state={sweep.status === 'running' ? 'running' : 'info'} title={triageHeadline(sweep)} action={actions}>
        {sweep.status === 'running' ? (
          <Progress mt={6} value={(100 * tried) / sweep.total} aria-label="Destinations tried" />
        ) : (
          <>
            {printable(sweep.name)}. Tried from this computer <Since at={sweep.startedAt} />. {remark()}
          </>
        )}
      </Callout>
      {reaches && !isOld && <OutboundFailures homeserver={homeserver} reaches={reaches} />}
      <SweepNotices report={report} />
      <div className={classes.split}>
        <Panel title="By cause" actions={openSweep}>
          <div className={classes.causes}>
            <HorizontalBars
              label="Destinations by cause"
              bars={groups.map((one) => ({
                id: one.key,
                label: labelOf(one),
                value: one.destinations.length,
                color: stateFill(one.outcome),
              }))}
              selected={group?.key}
              onSelect={setChosen}
            />
          </div>
        </Panel>
        {group && (
          <Panel title={labelOf(group)} hint={plural(group.destinations.length, 'destination')} flush>
            <TriageTable
              {...{ homeserver, snapshot, resets }}
              label={labelOf(group)}
              tried={group.destinations}
              selection={{ keys, onChange: setKeys }}
            />
          </Panel>
        )}
      </div>
    </Stack>
  )
}

/** `destination` is missing where the homeserver has dropped it since. */
type TriageRow = SweepDestination & { destination: Destination | undefined; reset: Reset | undefined }

function ResultCell({ detail, reset, destination }: TriageRow) {
  return reset ? <ResetBadge {...{ reset, destination }} /> : <span title={printable(detail)}>{printable(detail)}</span>
}

function columnsFor(id: number, realm: Realm): Column<TriageRow>[] {
  return [
    nameColumn({ id, realm }),
    { id: 'result', header: 'Result', minWidth: 200, width: '1.4fr', cell: (row) => <ResultCell {...row} /> },
    {
      id: 'failingSince',
      header: 'Failing since',
      dropOrder: 1,
      width: 122,
      align: 'right',
      sortKey: (row) => row.destination?.failingSince ?? null,
      cell: (row) => <Since at={row.destination?.failingSince ?? null} />,
    },
    {
      id: 'roomsOwed',
      header: 'Undelivered',
      width: 132,
      align: 'right',
      sortKey: ({ destination }) => (destination ? SORT_KEYS.roomsOwed(destination) : null),
      cell: ({ destination }) => destination && <UndeliveredRooms destination={destination} />,
    },
  ]
}

interface TriageTableProps extends HomeserverView {
  label: string
  tried: readonly SweepDestination[]
  /** Those made since the triage began, newest first. */
  resets: readonly Reset[]
  selection: Selection
}

/** A triage's results, beside what the homeserver has on each destination now. */
function TriageTable({ homeserver: { id, realm }, snapshot, label, tried, resets, selection }: TriageTableProps) {
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  const rows = useMemo(() => {
    const destinations = new Map(snapshot.destinations.map((row) => [row.server, row]))
    const latest = new Map(resets.toReversed().map((reset) => [reset.server, reset]))
    return tried.map((row) => ({ ...row, destination: destinations.get(row.server), reset: latest.get(row.server) }))
  }, [snapshot.destinations, tried, resets])
  return (
    <DataTable
      {...{ label, rows, columns, selection }}
      rowKey={(row) => row.server}
      initialSort={{ column: 'roomsOwed', descending: true }}
    />
  )
}

interface TriageButtonProps extends HomeserverView, Pick<ButtonProps, 'variant'> {
  label?: string
}

/** Starts a triage and shows it. There is no button where no destination is failing. */
export function TriageButton({ homeserver, snapshot, variant, label }: TriageButtonProps) {
  const { id } = homeserver
  const failing = snapshot.destinations.filter(isFailing).length
  const start = useAction(async () => {
    const visit = currentVisit()
    if (!(await call('homeservers.triage', { id }))) {
      notifyDone('No destination is failing any more.')
      return
    }
    await refresh('homeservers.list')
    if (!visit.aborted) navigate(homeserverPath(id, 'triage'))
  })
  if (failing === 0) return null
  return (
    <Button
      size="xs"
      variant={variant}
      leftSection={<Stethoscope size={13} aria-hidden />}
      loading={start.pending}
      disabled={!isConnected(homeserver)}
      onClick={() => start.run()}
    >
      {label ?? `Triage ${formatCount(failing)} failing`}
    </Button>
  )
}

/** Says so where the homeserver cannot reach what answered this computer. */
function OutboundFailures({
  homeserver,
  reaches,
}: {
  homeserver: ListedHomeserver
  reaches: readonly OutboundResult[]
}) {
  const failures = describeOutboundFailures(printable(homeserver.serverName), reaches)
  if (!failures) return null
  const action = (
    <Button component={Link} href={destinationPath(homeserver, failures.example, { check: true })} size="xs">
      Find the cause
    </Button>
  )
  return (
    <Callout state="error" title={failures.title} action={action}>
      {failures.why}
    </Callout>
  )
}
