import { Button, Stack, Text } from '@mantine/core'
import { useQueries } from '@tanstack/react-query'
import { memo, useMemo, type ReactNode } from 'react'
import { formatCount, plural } from '../../../shared/basics/text.ts'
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
import { commandQuery, useCommand } from '../../api/queries.ts'
import { HorizontalBars, TimeSeries } from '../../charts/index.tsx'
import { Callout } from '../../components/callout.tsx'
import { Panel } from '../../components/panel.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill, type DisplayState } from '../../components/states.ts'
import { RelativeTime, useCoarseNow, useNow } from '../../components/time.tsx'
import { backlogSeries, withGaps } from './backlog-series.ts'
import { DestinationLink } from './cells.tsx'
import type { HomeserverSnapshot, HomeserverView } from './store.ts'
import { unseenSpans } from './timeline-series.ts'

const SHOWN = 6
const SHOWN_DONE = 2

export const UNDELIVERED_FILL = stateFill('deferred')
const STACKS = [
  { label: 'Delivered', color: stateFill('caught-up') },
  { label: 'Undelivered', color: UNDELIVERED_FILL },
]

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
  const idle = isTracked ? 'A destination is listed here while it has undelivered messages.' : UNTRACKED_ADVICE
  const undelivered = roomsOf(recent) + roomsOf(longDead)
  const soFar = uncounted > 0 ? ' so far' : ''
  const hint = (isTracked || undelivered > 0) && (
    <span data-testid="undelivered-rooms">
      {undelivered > 0
        ? `Messages undelivered in ${plural(undelivered, 'room')}${soFar}`
        : `No undelivered messages${soFar}`}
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
          <CatchUpBars
            homeserverId={id}
            destinations={shown}
            nameOf={(server) => <DestinationLink {...{ id, realm, server }} />}
          />
        )}
        {(left.length > 0 || shown.length === 0) && (
          <Text size="xs" c="dimmed">
            {left.length > 0 ? `Not shown: ${left.join(', and ')}.` : idle}
          </Text>
        )}
        <CatchUpAdvice totals={totals} />
        <BacklogOverTime homeserverId={id} samples={snapshot.totals} undelivered={undelivered} />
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

interface CatchUpBarsProps {
  homeserverId: number
  destinations: readonly Destination[]
  nameOf: (server: string) => ReactNode
}

/** A bar for each destination's backlog: the rooms that have been delivered, and then the rest. */
export function CatchUpBars({ homeserverId: id, destinations, nameOf }: CatchUpBarsProps) {
  const now = useNow()
  const histories = useQueries({
    queries: destinations.map(({ server }) => commandQuery('homeservers.history', { id, server })),
  })
  const bars = destinations.map((destination, index) => {
    const undelivered = undeliveredRoomsOf(destination)
    const samples = histories[index]?.data?.backlog ?? []
    const progress = progressOf(samples, undelivered, now)
    // The history and the destination are read apart, and must still add up to the same peak.
    const delivered = Math.max(0, progress.delivered + (samples.at(-1)?.roomsOwed ?? 0) - undelivered)
    const [state, outlook] = outlookOf(destination, progress.remainingMs, now)
    const some = `${formatCount(delivered)} of ${plural(delivered + undelivered, 'room')} delivered`
    const none = undelivered > 0 ? `Undelivered in ${plural(undelivered, 'room')}` : ''
    return {
      id: destination.server,
      label: nameOf(destination.server),
      value: [delivered, undelivered],
      amount: delivered > 0 ? some : none,
      note: <StateBadge plain state={state} label={outlook} />,
    }
  })
  return (
    <HorizontalBars label="Rooms delivered and undelivered" bars={bars} stacks={STACKS} height={24 * bars.length} />
  )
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

interface BacklogProps {
  homeserverId: number
  samples: readonly BacklogSample[]
  undelivered: number
}

const BacklogOverTime = memo(function BacklogOverTime({ homeserverId: id, samples, undelivered }: BacklogProps) {
  const now = useCoarseNow()
  const points = backlogSeries(samples, undelivered, now)
  const { data: readings } = useCommand('timeline.readings', { id }, { enabled: points.length > 0 })
  const [first, last] = [points[0], points.at(-1)]
  if (!first || !last || !readings) return null
  const unseen = unseenSpans(readings, { from: first.x, to: last.x }, now)
  return (
    <TimeSeries
      label="Undelivered rooms over time"
      series={[{ label: 'Undelivered rooms', points: withGaps(points, unseen), color: UNDELIVERED_FILL }]}
      bands={unseen.map((span) => ({ ...span, label: 'Not seen', hatched: true }))}
      x="date"
      domain={[first.x, last.x]}
      stepped
      fitsValues
      legend
      height={100}
    />
  )
})
