import { Text } from '@mantine/core'
import {
  isFailing,
  nextAttemptAt,
  STATE_LABELS,
  type Backoff,
  type BackoffChange,
} from '../../../shared/homeserver/destination.ts'
import { useCommand } from '../../api/queries.ts'
import { TimeSeries } from '../../charts/index.tsx'
import { formatDateTime } from '../../components/date-formats.ts'
import { Panel } from '../../components/panel.tsx'
import { NoData } from '../../components/placeholders.tsx'
import { stateFill } from '../../components/states.ts'
import { useCoarseNow } from '../../components/time.tsx'
import { backoffSeries } from './backoff-series.ts'

interface Props {
  changes: readonly BackoffChange[]
  destination: Backoff
  homeserverId: number
}

type BackoffChartModel = NonNullable<ReturnType<typeof backoffSeries>>

function outlook(destination: Backoff, now: number, { isDefault, isOutdated }: BackoffChartModel): string {
  if (!isFailing(destination))
    return 'There was no backoff at the last reading, so Synapse is not delaying any request.'
  const since = destination.failingSince ? `Failing since ${formatDateTime(destination.failingSince)}. ` : ''
  const dueAt = nextAttemptAt(destination)
  if (dueAt === null)
    return `${since}Synapse will not try again until you reset the backoff, or this server sends it a request.`
  if (isOutdated)
    return `The last known wait ended on ${formatDateTime(dueAt)}. Fedlens is not polling your homeserver now.`
  const next =
    dueAt > now
      ? `Synapse tries again from ${formatDateTime(dueAt)}, once it has something to send.`
      : `The wait ended on ${formatDateTime(dueAt)}. Synapse tries again once it has something to send.`
  const later = isDefault
    ? 'The projection assumes the default Synapse settings, and that each attempt is made when due and fails.'
    : 'Later attempts are not projected, since these intervals do not fit the default Synapse settings.'
  return `${since}${next} ${later}`
}

export function BackoffChart({ changes, destination, homeserverId }: Props) {
  const readings = useCommand('timeline.readings', { id: homeserverId })
  const now = Math.max(useCoarseNow(), readings.data?.at(-1)?.to ?? 0, changes.at(-1)?.at ?? 0)
  const model = backoffSeries(changes, destination, now, readings.data)
  return (
    <Panel title="Backoff over time" hint="The homeserver's waits" png>
      {model ? (
        <>
          <Chart model={model} now={now} />
          <Text size="xs" c="dimmed" mt={6}>
            {outlook(destination, now, model)}
          </Text>
        </>
      ) : (
        <NoData height={80}>Fedlens has seen no backoff from this server.</NoData>
      )}
    </Panel>
  )
}

function Chart({ model, now }: { model: BackoffChartModel; now: number }) {
  const color = stateFill('backing-off')
  const series = [
    { label: 'Retry interval', points: model.seen, color },
    { label: 'Projected', points: model.projected, color: 'var(--neutral-text)', dashed: true },
  ]
  const bands = [
    ...model.failing.map((span) => ({ ...span, label: 'Failing', color })),
    ...model.healthy.map((span) => ({ ...span, label: STATE_LABELS.healthy, color: stateFill('healthy') })),
    ...model.unseen.map((span) => ({ ...span, label: 'Not seen', hatched: true })),
  ]
  return (
    <TimeSeries
      label="The homeserver's retry interval over time"
      series={series.filter(({ points }) => points.length > 0)}
      bands={bands}
      domain={[model.domain.from, model.domain.to]}
      now={now}
      x="date"
      y="duration"
      stepped
      height={160}
    />
  )
}
