import { Button, Stack, Text } from '@mantine/core'
import { useMemo, type ReactNode } from 'react'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import {
  catchUpStatus,
  describeCatchUp,
  formatWait,
  progressOf,
  QUEUE_ADVICE,
  STALL_ADVICE,
  undeliveredRoomsOf,
  UNTRACKED_ADVICE,
  type CatchUpTotals,
} from '../../../shared/homeserver/catch-up.ts'
import {
  isFailing,
  nextAttemptAt,
  stateOf,
  type BacklogSample,
  type Destination,
} from '../../../shared/homeserver/destination.ts'
import { isRecentOutcome } from '../../../shared/homeserver/resets.ts'
import { LONG_DEAD, whoIsBehind } from '../../../shared/homeserver/summary.ts'
import { useCommand } from '../../api/queries.ts'
import { TimeSeries } from '../../charts/time-series.tsx'
import { Callout } from '../../components/callout.tsx'
import { Panel } from '../../components/panel.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill, type DisplayState } from '../../components/states.ts'
import { RelativeTime, useNow } from '../../components/time.tsx'
import { DestinationLink } from './cells.tsx'
import { backlogChanges, steps } from './series.ts'
import type { HomeserverSnapshot, HomeserverView } from './store.ts'
import classes from './catch-up.module.css'

const SHOWN = 6
const SHOWN_DONE = 2

const roomsOf = (destinations: readonly Destination[]) =>
  destinations.reduce((sum, row) => sum + undeliveredRoomsOf(row), 0)

/** They stay in the list for a while, so that a reset is seen to have worked. */
function justCaughtUp({ destinations, resets }: HomeserverSnapshot, now: number): Destination[] {
  const recovered = new Set(resets.filter((one) => isRecentOutcome('recovered', one, now)).map(({ server }) => server))
  return destinations.filter((row) => recovered.has(row.server) && catchUpStatus(row) === 'caught-up')
}

interface Props extends HomeserverView {
  totals: CatchUpTotals
  onShowAll: () => void
}

/** Who is behind, with a bar each. */
export function CatchUpPanel({ homeserver: { id, realm, polledAt }, snapshot, totals, onShowAll }: Props) {
  const now = polledAt ?? 0
  const { recent, longDead, uncounted, isTracked } = useMemo(
    () => whoIsBehind(snapshot.destinations, now),
    [snapshot.destinations, now],
  )
  const done = useMemo(() => justCaughtUp(snapshot, now), [snapshot, now])
  // Destinations with no backoff come first, since they are the ones that are changing.
  const listed = [...recent.filter((row) => !isFailing(row)), ...recent.filter(isFailing)].slice(0, SHOWN)
  const shown = [...listed, ...done.slice(0, Math.max(SHOWN_DONE, SHOWN - listed.length))]
  const scale = Math.max(0, ...listed.map(undeliveredRoomsOf))
  const idle = isTracked ? 'A destination is listed here while it has undelivered messages.' : UNTRACKED_ADVICE
  const undelivered = roomsOf(recent) + roomsOf(longDead)
  const soFar = uncounted > 0 ? ' so far' : ''
  const hint = (isTracked || undelivered > 0) && (
    <span data-testid="undelivered-rooms">
      {undelivered > 0 ? `${plural(undelivered, 'undelivered room')}${soFar}` : `No undelivered rooms${soFar}`}
    </span>
  )
  const left = [
    recent.length > SHOWN && `${formatCount(recent.length - SHOWN)} more that are behind`,
    longDead.length > 0 && `${formatCount(longDead.length)} ${LONG_DEAD}`,
  ].filter(Boolean)
  const showAll = left.length > 0 && (
    <Button size="compact-xs" variant="subtle" onClick={onShowAll}>
      List all {formatCount(recent.length + longDead.length)}
    </Button>
  )

  return (
    <Panel title="Catch-up" hint={hint} actions={showAll} png>
      <Stack gap={10}>
        {shown.length > 0 && (
          <CatchUpBars>
            {shown.map((destination) => (
              <CatchUpBar
                key={destination.server}
                homeserverId={id}
                destination={destination}
                name={<DestinationLink {...{ id, realm }} server={destination.server} />}
                scale={scale}
              />
            ))}
          </CatchUpBars>
        )}
        {(left.length > 0 || shown.length === 0) && (
          <Text size="xs" c="dimmed">
            {left.length > 0 ? `Not shown: ${left.join(', and ')}.` : idle}
          </Text>
        )}
        <CatchUpAdvice totals={totals} />
        <BacklogOverTime samples={snapshot.totals} />
      </Stack>
    </Panel>
  )
}

/** What delays a destination's rooms, and for how long. */
function outlookOf(destination: Destination, remainingMs: number | null, now: number): [DisplayState, ReactNode] {
  if (isFailing(destination)) {
    const at = nextAttemptAt(destination)
    if (stateOf(destination, now) === 'due') return ['due', 'Waiting, due for a retry']
    return [
      'backing-off',
      at === null ? (
        'Waiting, until reset'
      ) : (
        <span>
          Waiting, retry <RelativeTime at={at} />
        </span>
      ),
    ]
  }
  if (catchUpStatus(destination) === 'queued') return ['queued', describeCatchUp(destination, now)]
  if (catchUpStatus(destination) === 'stalled') return ['stalled', 'Stalled']
  if (undeliveredRoomsOf(destination) === 0) return ['caught-up', 'Caught up']
  return ['catching-up', remainingMs === null ? 'Catching up' : `Catching up, ${formatWait(remainingMs)} to go`]
}

interface CatchUpBarProps {
  homeserverId: number
  destination: Destination
  name: ReactNode
  /** The rooms that a bar of full width stands for. */
  scale?: number
}

/** One destination's backlog: the bar's length is its rooms, and only those delivered are filled. */
export function CatchUpBar({ homeserverId: id, destination, name, scale = 0 }: CatchUpBarProps) {
  const now = useNow()
  const samples = useCommand('homeservers.history', { id, server: destination.server }).data?.backlog ?? []
  const undelivered = undeliveredRoomsOf(destination)
  const { delivered, remainingMs } = progressOf(samples, undelivered, now)
  const all = delivered + undelivered
  const [state, outlook] = outlookOf(destination, remainingMs, now)
  const amount =
    delivered > 0 || undelivered === 0
      ? `${formatCount(delivered)} of ${plural(all, 'room')} delivered`
      : plural(undelivered, 'undelivered room')
  return (
    <li>
      <div className={classes.name}>{name}</div>
      <div
        role="progressbar"
        aria-label={`Rooms delivered to ${destination.server}`}
        aria-valuenow={delivered}
        aria-valuemax={all}
        className={classes.track}
        style={{
          width: `${(100 * all) / Math.max(all, scale, 1)}%`,
          color: stateFill(state === 'queued' ? 'not-tried' : state),
        }}
      >
        <div style={{ width: `${(100 * delivered) / Math.max(all, 1)}%` }} />
      </div>
      <div className={classes.amount}>{all > 0 && amount}</div>
      <StateBadge plain state={state} label={outlook} />
    </li>
  )
}

export function CatchUpBars({ children }: { children: ReactNode }) {
  return <ul className={classes.rows}>{children}</ul>
}

/** What to do about undelivered rooms that are not moving, although there is no backoff. */
export function CatchUpAdvice({ totals: { stalled, queued } }: { totals: CatchUpTotals }) {
  return (
    <>
      {stalled.destinations > 0 && (
        <Callout state="stalled" title={`Catch-up has stalled for ${plural(stalled.destinations, 'destination')}`}>
          {STALL_ADVICE}
        </Callout>
      )}
      {queued.destinations > 0 && (
        <Callout
          state="queued"
          title={`${plural(queued.destinations, 'destination is', 'destinations are')} in the sender's queue`}
        >
          {QUEUE_ADVICE}
        </Callout>
      )}
    </>
  )
}

/** The chart's right edge moves in steps of this, so that it is not drawn again every second. */
const CHART_STEP_MS = 10 * SECOND_MS

/** The course of a catch-up, from the backlog's peak. Before that the number may have risen only as rooms were counted. */
function BacklogOverTime({ samples }: { samples: readonly BacklogSample[] }) {
  const now = useNow()
  const to = Math.max(now - (now % CHART_STEP_MS), samples.at(-1)?.at ?? 0)
  return useMemo(() => {
    const { delivered } = progressOf(samples, 0, to)
    if (delivered === 0) return null
    const peak = delivered + (samples.at(-1)?.roomsOwed ?? 0)
    const peakAt = samples.findLast(({ roomsOwed }) => roomsOwed === peak)?.at ?? 0
    const points = steps(backlogChanges(samples), Math.max(to - DAY_MS, peakAt), to)
    const series = [{ label: 'Undelivered rooms', points, color: stateFill('catching-up'), area: true }]
    return <TimeSeries label="Undelivered rooms over time" series={series} x="date" stepped legend height={100} />
  }, [samples, to])
}
