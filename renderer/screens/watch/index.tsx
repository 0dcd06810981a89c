import { Eye } from 'lucide-react'
import { Link, useSearchParams } from 'wouter'
import { Anchor, Button, Text, TextInput } from '@mantine/core'
import { useState, type SubmitEvent } from 'react'
import { listOf, printable } from '../../../shared/basics/text.ts'
import { DAY_MS, formatDuration } from '../../../shared/basics/time.ts'
import { faultsForAdmin, type BriefStatus } from '../../../shared/status/result.ts'
import { CHANNEL_LABELS } from '../../../shared/watch/channel.ts'
import {
  UPTIME_PERIOD_MS,
  type WatchedServer,
  type WatchState,
  type WatchStatus,
} from '../../../shared/watch/status.ts'
import {
  isWatchingAny,
  offlineProblemOf,
  summariseWatch,
  watchNotices,
  withStatuses,
} from '../../../shared/watch/summary.ts'
import { call, isDesktop } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { channelItems } from '../../attention/items.ts'
import { useMonitored } from '../../attention/use-statuses.ts'
import { Callout } from '../../components/callout.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { StateIcon } from '../../components/state-badge.tsx'
import { DateTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { ALERT_STATES } from './display.ts'
import { HomeserverRow } from './homeserver-row.tsx'
import { ServerRow } from './server-row.tsx'
import classes from './watch.module.css'

const WORST_FIRST: Record<WatchState, number> = { secondary: 0, initial: 1, impaired: 2, pending: 4, up: 4 }
const HOW_LONG = isDesktop
  ? 'Closing the window leaves Fedlens watching in the tray.'
  : 'Fedlens keeps watching while "fedlens serve" runs.'

function describeSchedule({ servers, intervalMs }: WatchStatus): string {
  const every = formatDuration(intervalMs)
  if (servers.length === 0) return `Fedlens tests your homeserver's outbound requests every ${every}. ${HOW_LONG}`
  return `Each server gets a quick check every ${every} and a deep check every hour. A server that is down is checked less often. Uptime covers the time watched in the last ${UPTIME_PERIOD_MS / DAY_MS} days. ${HOW_LONG}`
}

export default function WatchScreen() {
  const query = useCommand('watch.status', null)
  const toAdd = useSearchParams()[0].get('add') ?? ''
  const monitored = useMonitored()
  const statuses = monitored.data ?? []
  const status = monitored.data && query.data && isWatchingAny(query.data) ? query.data : null
  const homeservers = withStatuses(query.data?.homeservers ?? [], statuses)

  return (
    <Page
      title="Watch"
      answer={
        status ? (
          <b>{summariseWatch(status, statuses).headline}</b>
        ) : (
          'Know when a server goes down, and when it is back.'
        )
      }
      detail={status && describeSchedule(status)}
    >
      {query.data &&
        watchNotices(query.data).map(({ message, detail }) => (
          <Callout key={message} state="warning" title={message}>
            {printable(detail)}
          </Callout>
        ))}
      <Recipients />
      {homeservers.length > 0 && (
        <Panel title="My homeserver" hint="Outbound requests and undelivered messages" flush>
          <ul className={classes.list} aria-label="Watched homeservers">
            {homeservers.map((row) => (
              <HomeserverRow key={row.watched.id} {...row} now={query.dataUpdatedAt} />
            ))}
          </ul>
        </Panel>
      )}
      <AddForm key={toAdd} initial={toAdd} />
      <Loaded query={monitored}>
        {() => <Loaded query={query}>{(loaded) => <Servers {...loaded} statuses={statuses} />}</Loaded>}
      </Loaded>
      <AlertHistory />
    </Page>
  )
}

function Servers({ servers, isOffline, homeservers, statuses }: WatchStatus & { statuses: BriefStatus[] }) {
  const rank = ({ watched, status }: { watched: WatchedServer; status: BriefStatus }) =>
    WORST_FIRST[watched.state] - Number(faultsForAdmin(status).length > 0)
  if (servers.length === 0) {
    return (
      <Panel>
        <EmptyState icon={Eye} title={`No ${homeservers.length > 0 ? 'other ' : ''}server is being watched`}>
          Add your own server, and the servers that you depend on. You get one alert when a server goes down, stays
          down, recovers, starts or stops working only in part, or has a certificate that expires soon.
        </EmptyState>
      </Panel>
    )
  }
  return (
    <>
      {isOffline && (
        <Callout state="warning" title="This does not count as a failure of any watched server">
          {printable(offlineProblemOf(servers)?.detail ?? '')} Fedlens keeps trying.
        </Callout>
      )}
      <Panel flush>
        <ul className={classes.list} aria-label="Watched servers">
          {withStatuses(servers, statuses)
            .sort((a, b) => rank(a) - rank(b))
            .map((row) => (
              <ServerRow key={row.watched.server} {...row} />
            ))}
        </ul>
      </Panel>
    </>
  )
}

/** Where alerts go, and where they do not arrive. */
function Recipients() {
  const { data } = useCommand('alerts.list', null)
  if (!data) return null
  const working = data.channels
    .filter(({ kind, problem }) => problem === null && kind !== 'heartbeat')
    .map(({ kind }) => (kind === 'webhook' ? 'a webhook' : CHANNEL_LABELS[kind]))
  const targets = ['this window', ...(data.desktop?.problem === null ? ['the desktop'] : []), ...new Set(working)]
  return (
    <>
      <Text size="sm" c="dimmed">
        Alerts go to {listOf(targets)}.{' '}
        <Anchor component={Link} href="/settings" inherit underline="always">
          {data.channels.length > 0 ? 'Change that in Settings' : 'Send them to Matrix, ntfy, Discord or Slack too'}
        </Anchor>
      </Text>
      {channelItems(data).map(({ state, title, detail, action }, index) => (
        <Callout
          key={index}
          state={state}
          title={title}
          action={
            <Button size="xs" variant="default" component={Link} href={action.href}>
              {action.label}
            </Button>
          }
        >
          {detail}
        </Callout>
      ))}
    </>
  )
}

function AddForm({ initial }: { initial: string }) {
  const [text, setText] = useState(initial)
  const [submitted, setSubmitted] = useState('')
  const add = useAction((servers: string[]) => call('watch.add', { servers }).then(() => setText('')), { inline: true })

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    const servers = text.split(/[\s,;]+/).filter(Boolean)
    setSubmitted(text)
    if (servers.length > 0) add.run(servers)
  }

  return (
    <form className={classes.add} onSubmit={submit}>
      <TextInput
        flex={1}
        aria-label="Servers to watch"
        placeholder="example.org, @user:example.com, or a link"
        autoFocus={initial !== ''}
        autoCapitalize="none"
        spellCheck={false}
        value={text}
        error={text === submitted && add.error?.message}
        onChange={(event) => setText(event.currentTarget.value)}
      />
      <Button type="submit">Watch</Button>
    </form>
  )
}

function AlertHistory() {
  const { data: alerts } = useCommand('watch.alerts', null)
  if (!alerts?.length) return null
  return (
    <Panel title="Alerts" hint="Newest first" flush>
      <ul className={classes.alerts} tabIndex={0} aria-label="Past alerts">
        {alerts.map(({ event, at, message }, index) => (
          <li key={index}>
            <StateIcon state={ALERT_STATES[event]} />
            <span>{message}</span>
            <DateTime at={at} />
          </li>
        ))}
      </ul>
    </Panel>
  )
}
