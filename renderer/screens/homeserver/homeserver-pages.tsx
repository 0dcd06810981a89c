import { Tabs } from '@mantine/core'
import type { ReactNode } from 'react'
import { useLocation } from 'wouter'
import { summarise } from '../../../shared/homeservers/summary.ts'
import { printable } from '../../../shared/basics/text.ts'
import { Page } from '../../components/page.tsx'
import { Loaded, LoadingState } from '../../components/placeholders.tsx'
import { DestinationPage } from './destination-page.tsx'
import { HeaderActions, HeaderBadges, HeaderDetail } from './header.tsx'
import { Overview } from './overview.tsx'
import { homeserverPath, type Tab } from './paths.ts'
import { ResetLog } from './reset-log.tsx'
import { StatusNotices } from './status-notices.tsx'
import { useSnapshot, useStateTime, type ListedHomeserver, type View } from './store.ts'
import { Triage } from './triage.tsx'
import { Wake } from './wake.tsx'

const TABS: { tab: Tab; label: string; Content: (view: View) => ReactNode }[] = [
  { tab: 'destinations', label: 'Destinations', Content: Overview },
  { tab: 'triage', label: 'Triage', Content: Triage },
  { tab: 'resets', label: 'Resets', Content: ResetLog },
  { tab: 'wake', label: 'Wake', Content: Wake },
]

interface Props {
  homeserver: ListedHomeserver
  all: readonly ListedHomeserver[]
  page: string | undefined
}

export function HomeserverPages({ homeserver, all, page }: Props) {
  const [, navigate] = useLocation()
  const query = useSnapshot(homeserver.id)
  const snapshot = query.data
  if (snapshot && page === 'destination') return <DestinationPage {...{ homeserver, snapshot }} />

  const isReading = homeserver.polledAt === null && homeserver.status.kind === 'connected'
  return (
    <Page
      title={printable(homeserver.serverName)}
      badges={<HeaderBadges homeserver={homeserver} />}
      actions={<HeaderActions {...{ homeserver, all }} />}
      answer={snapshot && homeserver.polledAt !== null && <Answer {...{ homeserver, snapshot }} />}
      detail={<HeaderDetail homeserver={homeserver} />}
    >
      <StatusNotices homeserver={homeserver} />
      <Tabs
        keepMounted={false}
        value={TABS.find(({ tab }) => tab === page)?.tab ?? 'destinations'}
        onChange={(tab) => navigate(homeserverPath(homeserver.id, tab as Tab))}
      >
        <Tabs.List mb={12}>
          {TABS.map(({ tab, label }) => (
            <Tabs.Tab key={tab} value={tab}>
              {label}
            </Tabs.Tab>
          ))}
        </Tabs.List>
        {TABS.map(({ tab, Content }) => (
          <Tabs.Panel key={tab} value={tab}>
            {isReading ? (
              <LoadingState label="Reading the destinations…" />
            ) : (
              <Loaded query={query}>{(loaded) => <Content homeserver={homeserver} snapshot={loaded} />}</Loaded>
            )}
          </Tabs.Panel>
        ))}
      </Tabs>
    </Page>
  )
}

function Answer({ snapshot: { destinations } }: View) {
  return <b>{summarise(destinations, useStateTime(destinations))}</b>
}
