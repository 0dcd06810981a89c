import { Button } from '@mantine/core'
import { SearchX } from 'lucide-react'
import { Link, useSearchParams } from 'wouter'
import { catchUpStatus, catchUpTotals, STALL_ADVICE } from '../../../shared/homeservers/catch-up.ts'
import { isFailing } from '../../../shared/homeservers/state.ts'
import { describeDestination } from '../../../shared/homeservers/summary.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import { printable } from '../../../shared/basics/text.ts'
import { Callout } from '../../components/callout.tsx'
import { Page } from '../../components/page.tsx'
import { Panel, PanelGrid } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { serverPath } from '../../components/server-link.tsx'
import { StatTile, StatTiles } from '../../components/stat-tiles.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { useQuery } from '../../hooks/use-query.ts'
import { CatchUp } from './catch-up.tsx'
import { DestinationState, Interval, NextAttempt, ResetBadge, Since } from './cells.tsx'
import { BackoffHistory, DestinationRooms, LatestCause } from './destination-panels.tsx'
import { homeserverPath } from './paths.ts'
import { ResetButton } from './reset-button.tsx'
import { StatusNotices } from './status-notices.tsx'
import { useStateTime, type View } from './store.ts'

export function DestinationPage(view: View) {
  const { homeserver, snapshot } = view
  const [params] = useSearchParams()
  const server = params.get('name') ?? ''
  const destination = snapshot.destinations.find((row) => row.server === server)
  const now = useStateTime(snapshot.destinations)
  const heading = {
    title: printable(server),
    parent: { label: 'Destinations', href: homeserverPath(homeserver.id) },
  }
  if (!destination) {
    return (
      <Page {...heading}>
        <EmptyState icon={SearchX} title="This homeserver has no such destination" />
      </Page>
    )
  }

  const reset = snapshot.resets.find((one) => one.server === server)
  const badges = (
    <>
      <DestinationState backoff={destination} />
      {homeserver.realm === 'demo' && <DemoLabel />}
    </>
  )
  const actions = (
    <>
      <ResetButton homeserver={homeserver} servers={isFailing(destination) ? [server] : []} variant="default">
        Reset…
      </ResetButton>
      <Button component={Link} href={serverPath(server, { realm: homeserver.realm, check: true })} size="xs">
        Check
      </Button>
    </>
  )
  const detail = reset && (
    <>
      Last reset <Since at={reset.at} />: <ResetBadge outcome={reset.outcome} />
    </>
  )

  return (
    <Page {...heading} {...{ badges, actions, detail }} answer={<b>{describeDestination(destination, now)}</b>}>
      <StatusNotices homeserver={homeserver} />
      <Details {...view} destination={destination} />
    </Page>
  )
}

function Details({ homeserver, destination }: View & { destination: Destination }) {
  const history = useQuery(
    'homeservers.history',
    { id: homeserver.id, server: destination.server },
    { refreshOn: ['homeservers.changed'] },
  )
  const isStalled = catchUpStatus(destination) === 'stalled'
  return (
    <>
      {isStalled && (
        <Callout state="stalled" title="Stalled">
          {STALL_ADVICE}
        </Callout>
      )}
      {(isFailing(destination) || isStalled) && <LatestCause {...{ homeserver, destination }} />}
      {isFailing(destination) && (
        <StatTiles>
          <StatTile label="Failing since" value={<Since at={destination.failingSince} />} />
          <StatTile label="Last failure" value={<Since at={destination.lastFailureAt} />} />
          <StatTile label="Interval" value={<Interval ms={destination.retryIntervalMs} />} />
          <StatTile label="Next attempt" value={<NextAttempt backoff={destination} />} />
        </StatTiles>
      )}
      <Loaded query={history}>
        {({ backoff, owed }) => (
          <PanelGrid minWidth={340}>
            <BackoffHistory changes={backoff} />
            <Panel title="Catch-up" png>
              <CatchUp totals={catchUpTotals([destination])} samples={owed} />
            </Panel>
          </PanelGrid>
        )}
      </Loaded>
      <DestinationRooms {...{ homeserver, destination }} />
    </>
  )
}
