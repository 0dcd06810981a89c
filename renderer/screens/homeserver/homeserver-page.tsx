import { Button, Menu, Tabs } from '@mantine/core'
import { useEffect, useMemo, type ReactNode } from 'react'
import { Link, useLocation } from 'wouter'
import { Check, ChevronDown, LogOut, Plus, RefreshCw, Trash2 } from 'lucide-react'
import { printable } from '../../../shared/basics/text.ts'
import { describeAddress, describeTokenKeeping } from '../../../shared/homeserver/homeserver.ts'
import { summariseBehind, whoIsBehind } from '../../../shared/homeserver/summary.ts'
import { faultsForAdmin, isError, isOfProcessing, isOfRecords } from '../../../shared/status/result.ts'
import { call } from '../../api/client.ts'
import { FaultCallouts } from '../../attention/fault-callouts.tsx'
import { useMonitored } from '../../attention/use-statuses.ts'
import { Callout } from '../../components/callout.tsx'
import { confirm } from '../../components/confirm.tsx'
import { Page } from '../../components/page.tsx'
import { Loaded, LoadingState } from '../../components/placeholders.tsx'
import { DemoLabel, StateBadge } from '../../components/state-badge.tsx'
import type { DisplayState } from '../../components/states.ts'
import { useAction } from '../../components/use-action.ts'
import { roomsPath } from '../room/paths.ts'
import { Since } from './cells.tsx'
import { forgetChosenKey } from './key-dialog.tsx'
import { Lag } from './lag.tsx'
import { Overview } from './overview.tsx'
import { CONNECT_PATH, homeserverPath, type HomeserverTab } from './paths.ts'
import { ResetLog } from './reset-log.tsx'
import { StatusNotices } from './status-notices.tsx'
import { isConnected, useSnapshot, viewHomeserver, type HomeserverView, type ListedHomeserver } from './store.ts'
import { Triage, TriageButton } from './triage.tsx'
import { Wake } from './wake.tsx'
import classes from './homeserver.module.css'

const TABS: { tab: HomeserverTab; label: string; Content: (view: HomeserverView) => ReactNode }[] = [
  { tab: 'destinations', label: 'Destinations', Content: Overview },
  { tab: 'triage', label: 'Triage', Content: Triage },
  { tab: 'resets', label: 'Resets', Content: ResetLog },
  { tab: 'wake', label: 'Wake', Content: Wake },
  { tab: 'lag', label: 'Lag', Content: Lag },
]

interface Props {
  homeserver: ListedHomeserver
  all: readonly ListedHomeserver[]
  page: string | undefined
}

export function HomeserverPage({ homeserver, all, page }: Props) {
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
      <TestedFaults id={homeserver.id} />
      <Tabs
        keepMounted={false}
        value={current}
        onChange={(tab) => navigate(homeserverPath(homeserver.id, tab as HomeserverTab))}
      >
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

const useOwnStatus = (id: number) => useMonitored().data?.find(({ homeserver }) => homeserver?.id === id)

/** What tests and the watch have found of the homeserver. The rest of the page is what its admin API shows. */
function TestedFaults({ id }: { id: number }) {
  const status = useOwnStatus(id)
  if (!status) return null
  const faults = faultsForAdmin(status)
  return (
    <>
      {faults.filter(isOfProcessing).map((fault) => (
        <Callout key={fault.code} state={isError(fault) ? 'failing' : 'warning'} title={fault.summary}>
          {printable(fault.message)} {fault.remedy.advice}
        </Callout>
      ))}
      <FaultCallouts status={status} faults={faults.filter((fault) => !isOfRecords(fault))} />
    </>
  )
}

function Answer({ homeserver: { id, polledAt, status }, snapshot: { destinations } }: HomeserverView) {
  const isNotSending = useOwnStatus(id)?.faults.some(({ code }) => code === 'federation.not-sending')
  const { lead, rest } = useMemo(
    () => summariseBehind(whoIsBehind(destinations, polledAt ?? 0)),
    [destinations, polledAt],
  )
  if (status.kind === 'disconnected' || status.kind === 'failing')
    return (
      <>
        <b>Fedlens cannot see what is undelivered now.</b> At the last reading: {lead} {rest}
      </>
    )
  if (isNotSending)
    return (
      <>
        <b>New messages are not being sent.</b> The counts below leave them out.
      </>
    )
  if (destinations.length === 0) return <b>There are no destinations.</b>
  return (
    <>
      <b>{lead}</b> {rest}
    </>
  )
}

const STATUS_BADGES: Record<ListedHomeserver['status']['kind'], { state: DisplayState; label: string }> = {
  connected: { state: 'ok', label: 'Connected' },
  paused: { state: 'throttled', label: 'Paused' },
  failing: { state: 'failing', label: 'Not answering' },
  disconnected: { state: 'absent', label: 'Signed out' },
}

function HeaderBadges({ homeserver }: { homeserver: ListedHomeserver }) {
  return (
    <>
      <StateBadge {...STATUS_BADGES[homeserver.status.kind]} />
      {homeserver.realm === 'demo' && <DemoLabel />}
    </>
  )
}

function HeaderDetail({ homeserver }: { homeserver: ListedHomeserver }) {
  const { polledAt, realm } = homeserver
  return (
    <>
      {polledAt === null ? (
        'Not read yet'
      ) : (
        <>
          Read <Since at={polledAt} />
        </>
      )}{' '}
      from {describeAddress(homeserver)}.{' '}
      {realm === 'own' && isConnected(homeserver) && describeTokenKeeping(homeserver)}
    </>
  )
}

function HeaderActions({ homeserver, all }: { homeserver: ListedHomeserver; all: readonly ListedHomeserver[] }) {
  const { id, serverName, realm, status } = homeserver
  const refresh = useAction(() => call('homeservers.refresh', { id }))
  const disconnect = useAction(() => call('homeservers.disconnect', { id }))
  const forget = useAction(async () => {
    const message =
      'Fedlens deletes the token, the history and the log of resets for this homeserver, and stops using its signing key. Nothing changes on the homeserver.'
    if (await confirm({ title: `Forget ${printable(serverName)}?`, message, action: 'Forget', danger: true })) {
      await call('homeservers.forget', { id })
      forgetChosenKey(serverName)
    }
  })

  return (
    <>
      <Button
        variant="default"
        size="xs"
        leftSection={<RefreshCw size={13} aria-hidden />}
        disabled={!isConnected(homeserver)}
        loading={refresh.pending}
        onClick={() => refresh.run()}
      >
        Refresh
      </Button>
      {isConnected(homeserver) && (
        <Button component={Link} href={roomsPath(id)} variant="default" size="xs">
          Rooms
        </Button>
      )}
      <Menu position="bottom-end">
        <Menu.Target>
          <Button variant="default" size="xs" rightSection={<ChevronDown size={13} aria-hidden />}>
            Homeservers
          </Button>
        </Menu.Target>
        <Menu.Dropdown>
          {all.map((one) => (
            <Menu.Item
              key={one.id}
              component={Link}
              href={homeserverPath(one.id)}
              title={describeAddress(one)}
              leftSection={<Check size={14} aria-hidden opacity={one.id === id ? 1 : 0} />}
            >
              {printable(one.serverName)}
              {one.sshHost !== null && `, through ${one.sshHost}`}
            </Menu.Item>
          ))}
          <Menu.Item component={Link} href={CONNECT_PATH} leftSection={<Plus size={14} aria-hidden />}>
            Connect another…
          </Menu.Item>
          <Menu.Divider />
          {realm === 'own' && (status.kind !== 'disconnected' || status.problem !== null) && (
            <Menu.Item leftSection={<LogOut size={14} aria-hidden />} onClick={() => disconnect.run()}>
              Sign out
            </Menu.Item>
          )}
          <Menu.Item leftSection={<Trash2 size={14} aria-hidden />} onClick={() => forget.run()}>
            Forget this homeserver…
          </Menu.Item>
        </Menu.Dropdown>
      </Menu>
    </>
  )
}
