import { Eye } from 'lucide-react'
import { useSearchParams } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import { DAY_MS, formatDuration } from '../../../shared/basics/time.ts'
import { isOfflineProblem, UPTIME_PERIOD_MS, type WatchState, type WatchStatus } from '../../../shared/watch/status.ts'
import { isWatchingAny, summariseWatch } from '../../../shared/watch/summary.ts'
import { isDesktop } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { AddForm } from './add-form.tsx'
import { AlertHistory } from './alert-history.tsx'
import { HomeserverRow } from './homeserver-row.tsx'
import { Recipients } from './recipients.tsx'
import { ServerRow } from './server-row.tsx'
import classes from './watch.module.css'

const WORST_FIRST: Record<WatchState, number> = { secondary: 0, initial: 1, impaired: 2, pending: 3, up: 3 }
const HOW_LONG = isDesktop
  ? 'Closing the window leaves Fedlens watching in the tray.'
  : 'This goes on while "fedlens serve" runs.'

function describePace({ servers, intervalMs }: WatchStatus): string {
  const every = formatDuration(intervalMs)
  if (servers.length === 0) return `Its way out is tested every ${every}. ${HOW_LONG}`
  return `Each is checked every ${every} and examined deeply every hour. One that is down is tried less often. Uptime is over the time watched in the last ${UPTIME_PERIOD_MS / DAY_MS} days. ${HOW_LONG}`
}

export default function WatchScreen() {
  const query = useCommand('watch.status', null)
  const toAdd = useSearchParams()[0].get('add') ?? ''
  const status = query.data && isWatchingAny(query.data) ? query.data : null
  const homeservers = query.data?.homeservers ?? []

  return (
    <Page
      title="Watch"
      answer={status ? <b>{summariseWatch(status).headline}</b> : 'Know when a server goes down, and when it is back.'}
      detail={status && describePace(status)}
    >
      <Recipients />
      {homeservers.length > 0 && (
        <Panel title="My homeserver" hint="Its way out, and the messages that it owes" flush>
          <ul className={classes.list} aria-label="Watched homeservers">
            {homeservers.map((watched) => (
              <HomeserverRow key={watched.id} watched={watched} now={query.dataUpdatedAt} />
            ))}
          </ul>
        </Panel>
      )}
      <AddForm key={toAdd} initial={toAdd} />
      <Loaded query={query}>{(loaded) => <Servers {...loaded} />}</Loaded>
      <AlertHistory />
    </Page>
  )
}

function Servers({ servers, isOffline, homeservers }: WatchStatus) {
  if (servers.length === 0) {
    return (
      <Panel>
        <EmptyState icon={Eye} title={`No ${homeservers.length > 0 ? 'other ' : ''}server is being watched`}>
          Add your own, and those you depend on. You get one alert when a server goes down, stays down, recovers, is
          impaired or repaired, or nears the end of its certificate.
        </EmptyState>
      </Panel>
    )
  }
  return (
    <>
      {isOffline && (
        <Callout state="warning" title="No server is blamed for this, and no backoff grows">
          {printable(servers.find(({ localTrouble }) => isOfflineProblem(localTrouble))?.localTrouble?.detail ?? '')}{' '}
          Fedlens keeps trying.
        </Callout>
      )}
      <Panel flush>
        <ul className={classes.list} aria-label="Watched servers">
          {servers
            .toSorted((a, b) => WORST_FIRST[a.state] - WORST_FIRST[b.state])
            .map((watched) => (
              <ServerRow key={watched.server} watched={watched} />
            ))}
        </ul>
      </Panel>
    </>
  )
}
