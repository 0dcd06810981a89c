import { Button, Group, Stack, Text, Textarea } from '@mantine/core'
import { Gauge } from 'lucide-react'
import { useState, type SubmitEvent } from 'react'
import type { CommandOutput } from '../../../shared/api/index.ts'
import { plural, printable } from '../../../shared/basics/text.ts'
import { formatDuration, MINUTE_MS } from '../../../shared/basics/time.ts'
import { EXAMPLE_METRICS_URL, MAX_INBOUND_LAG_MS } from '../../../shared/homeserver/lag.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import type { Domain } from '../../charts/axes.ts'
import { TimeSeries } from '../../charts/index.tsx'
import { Callout } from '../../components/callout.tsx'
import { FormDialog } from '../../components/form-dialog.tsx'
import { Panel, PanelGrid } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { useAction } from '../../components/use-action.ts'
import { lagSeries } from './lag-series.ts'
import { isConnected, type HomeserverView, type ListedHomeserver } from './store.ts'

type LagReadings = CommandOutput<'homeservers.lag'>

/** Inbound lag and the federation sender's lag, from Synapse's own metrics. */
export function Lag({ homeserver }: HomeserverView) {
  const query = useCommand('homeservers.lag', { id: homeserver.id })
  const [isEditing, setEditing] = useState(false)
  const mayEdit = homeserver.realm === 'own' && isConnected(homeserver)
  const edit = (label: string, variant?: 'default') =>
    mayEdit && (
      <Button size="xs" variant={variant} onClick={() => setEditing(true)}>
        {label}
      </Button>
    )

  return (
    <Loaded query={query}>
      {(readings) => (
        <Stack gap={12}>
          {readings.urls.length === 0 && readings.samples.length === 0 ? (
            <EmptyState icon={Gauge} title="Are messages late?" action={edit('Add metrics…')}>
              Synapse's own metrics show how long incoming messages wait, and how far the federation sender is behind.
              Tell Fedlens where they are, and it charts both and alerts you.
            </EmptyState>
          ) : (
            <>
              {readings.problem !== null && (
                <Callout state="warning" title="Some metrics cannot be read">
                  {printable(readings.problem)}
                </Callout>
              )}
              <Charts {...readings} />
              <Group justify="space-between" wrap="nowrap">
                <Text size="xs" c="dimmed">
                  {readings.urls.length > 0
                    ? `Read from ${plural(readings.urls.length, 'process', 'processes')}. The charts cover up to a day.`
                    : 'These are earlier readings. No metrics are being read.'}
                </Text>
                {edit('Change metrics…', 'default')}
              </Group>
            </>
          )}
          <FormDialog opened={isEditing} onClose={() => setEditing(false)} title="Synapse's metrics">
            <MetricsForm homeserver={homeserver} urls={readings.urls} onDone={() => setEditing(false)} />
          </FormDialog>
        </Stack>
      )}
    </Loaded>
  )
}

const CHARTS = [
  {
    metric: 'inboundLagMs',
    title: 'Inbound lag',
    format: formatDuration,
    label: 'How long the oldest incoming event had waited',
    seriesLabel: 'Seconds waited',
    empty: 'Synapse reports this 30 seconds after it starts.',
    caption: `Seconds that the oldest event from another server has waited. Over ${formatDuration(MAX_INBOUND_LAG_MS)} gives an alert.`,
  },
  {
    metric: 'senderLagEvents',
    title: 'Sender lag',
    format: (events: number) => plural(events, 'event'),
    label: 'Events that the federation sender had not processed',
    seriesLabel: 'Events behind',
    empty: 'This needs a new event, and the metrics of the sender worker too.',
    caption: 'Events that the federation sender has not taken up yet. A wait of over a minute gives an alert.',
  },
] as const

function Charts({ samples }: LagReadings) {
  const last = samples.at(-1)
  const at = last?.at ?? 0
  const domain: Domain = [Math.min(samples[0]?.at ?? at, at - MINUTE_MS), at]
  return (
    <PanelGrid minWidth={320}>
      {CHARTS.map(({ metric, title, format, label, seriesLabel, empty, caption }) => {
        const value = last?.[metric] ?? null
        const reading = value === null ? 'Not reported' : value === 0 ? 'None' : format(value)
        return (
          <Panel key={metric} title={title} hint={`${reading} at the last reading`} png>
            <TimeSeries
              label={label}
              series={[{ label: seriesLabel, points: lagSeries(samples, metric) }]}
              x="date"
              domain={domain}
              height={180}
              empty={empty}
            />
            <Text size="xs" c="dimmed" mt={6}>
              {caption}
            </Text>
          </Panel>
        )
      })}
    </PanelGrid>
  )
}

function MetricsForm({
  homeserver,
  urls,
  onDone,
}: {
  homeserver: ListedHomeserver
  urls: string[]
  onDone: () => void
}) {
  const { id, sshHost } = homeserver
  const [text, setText] = useState(urls.join('\n'))
  const save = useAction(
    () => call('homeservers.setMetrics', { id, urls: text.split(/[\s,]+/).filter(Boolean) }).then(onDone),
    { inline: true },
  )

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    save.run()
  }

  return (
    <form onSubmit={submit}>
      <Stack gap="sm">
        <Text size="sm">
          Set <code>enable_metrics: true</code> in homeserver.yaml, and give the main process and each worker a listener
          of the type <code>metrics</code>.
        </Text>
        <Textarea
          label="Metrics URLs"
          description={`One for each process, each on its own line${sshHost === null ? '' : `, as ${sshHost} sees them`}.`}
          placeholder={EXAMPLE_METRICS_URL}
          value={text}
          onChange={(event) => setText(event.currentTarget.value)}
          rows={4}
          spellCheck={false}
          data-autofocus
        />
        {save.error && (
          <Callout state="error" title="Nothing was saved">
            {save.error.message}
          </Callout>
        )}
        <Group gap="xs" justify="flex-end">
          <Button variant="default" onClick={onDone}>
            Cancel
          </Button>
          <Button type="submit" loading={save.pending}>
            Save
          </Button>
        </Group>
      </Stack>
    </form>
  )
}
