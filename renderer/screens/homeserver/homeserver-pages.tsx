import { Tabs } from '@mantine/core'
import { useEffect, useMemo, type ReactNode } from 'react'
import { useLocation } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import { summariseBehind, whoIsBehind } from '../../../shared/homeserver/behind.ts'
import { Page } from '../../components/page.tsx'
import { Loaded, LoadingState } from '../../components/placeholders.tsx'
import { HeaderActions, HeaderBadges, HeaderDetail } from './header.tsx'
import { Overview } from './overview.tsx'
import { homeserverPath, type Tab } from './paths.ts'
import { ResetLog } from './reset-log.tsx'
import { StatusNotices } from './status-notices.tsx'
import { useSnapshot, viewHomeserver, type ListedHomeserver, type View } from './store.ts'
import { TriageButton } from './triage-button.tsx'
import { Triage } from './triage.tsx'
import { Wake } from './wake.tsx'
import classes from './homeserver.module.css'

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
  const current = TABS.find(({ tab }) => tab === page)?.tab ?? 'destinations'
  useEffect(() => viewHomeserver(homeserver.id), [homeserver.id])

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
      <Tabs keepMounted={false} value={current} onChange={(tab) => navigate(homeserverPath(homeserver.id, tab as Tab))}>
        <div className={classes.tabs}>
          <Tabs.List>
            {TABS.map(({ tab, label }) => (
              <Tabs.Tab key={tab} value={tab}>
                {label}
              </Tabs.Tab>
            ))}
          </Tabs.List>
          {snapshot && current === 'destinations' && <TriageButton {...{ homeserver, snapshot }} />}
        </div>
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

function Answer({ homeserver: { polledAt }, snapshot: { destinations } }: View) {
  const { lead, rest } = useMemo(
    () => summariseBehind(whoIsBehind(destinations, polledAt ?? 0)),
    [destinations, polledAt],
  )
  if (destinations.length === 0) return <b>There are no destinations.</b>
  return (
    <>
      <b>{lead}</b> {rest}
    </>
  )
}
