import { Button, Stack } from '@mantine/core'
import { Network } from 'lucide-react'
import { useMemo, useRef } from 'react'
import { Link } from 'wouter'
import { catchUpTotals, hasUndeliveredRooms } from '../../../shared/homeserver/catch-up.ts'
import { countStates, DESTINATION_STATES, STATE_LABELS } from '../../../shared/homeserver/destination.ts'
import type { DestinationFilter } from '../../../shared/homeserver/filter.ts'
import { describeMassFailure, findMassFailure } from '../../../shared/homeserver/summary.ts'
import { Callout } from '../../components/callout.tsx'
import { PanelGrid } from '../../components/panel.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import { serverPath } from '../../components/server-link.tsx'
import { StatTile, StatTiles } from '../../components/stat-tiles.tsx'
import { CatchUpPanel } from './catch-up.tsx'
import { DestinationTable } from './destination-table.tsx'
import { FailureTimelinePanel } from './failure-timeline.tsx'
import { RetryIntervals } from './retry-intervals.tsx'
import { useStateTime, useTableQuery, type HomeserverView } from './store.ts'
import classes from './homeserver.module.css'

export function Overview(view: HomeserverView) {
  const { homeserver, snapshot } = view
  const { destinations } = snapshot
  const { filter, group, change } = useTableQuery(homeserver.id)
  const now = useStateTime(destinations)
  const counts = useMemo(() => countStates(destinations, now), [destinations, now])
  const catchUp = useMemo(() => catchUpTotals(destinations), [destinations])
  const filters = useRef<HTMLDivElement>(null)
  const massFailure = useMemo(() => findMassFailure(destinations), [destinations])

  if (destinations.length === 0) {
    return (
      <EmptyState
        icon={Network}
        title={homeserver.polledAt === null ? 'Nothing has been read yet' : 'No destinations yet'}
      >
        A server appears here after your homeserver has sent it a request, for example when one of your users joins a
        room there.
      </EmptyState>
    )
  }

  /** The table may be out of sight, and a filter would then seem to do nothing. */
  function narrowTable(part: Parameters<typeof change>[0]): void {
    change(part)
    filters.current?.scrollIntoView({ block: 'start' })
  }
  const toggle = (value: DestinationFilter) => ({
    pressed: filter === value,
    onClick: () => narrowTable({ filter: filter === value ? null : value, group: null }),
  })
  const checkOwn = (
    <Button
      component={Link}
      size="xs"
      variant="default"
      href={serverPath(homeserver.serverName, { realm: homeserver.realm, check: true })}
    >
      Check this homeserver
    </Button>
  )

  return (
    <Stack gap={12}>
      {massFailure && (
        <Callout state="warning" title="The fault is probably at your homeserver" action={checkOwn}>
          {describeMassFailure(massFailure)}
        </Callout>
      )}
      <CatchUpPanel
        {...view}
        totals={catchUp}
        onShowAll={() => narrowTable({ filter: 'behind', search: '', group: null })}
      />
      <div ref={filters} className={classes.filters}>
        <PanelGrid minWidth={360}>
          <RetryIntervals
            destinations={destinations}
            polledAt={homeserver.polledAt ?? 0}
            selected={group}
            onSelect={(chosen) => narrowTable({ group: chosen, filter: null })}
          />
          <FailureTimelinePanel {...view} />
        </PanelGrid>
        <StatTiles>
          {DESTINATION_STATES.map((state) => (
            <StatTile
              key={state}
              state={state}
              label={STATE_LABELS[state]}
              value={counts[state]}
              testId={`count-${state}`}
              {...toggle(state)}
            />
          ))}
          <StatTile
            state="catching-up"
            label={catchUp.uncounted.destinations > 0 ? 'Behind, so far' : 'Behind'}
            value={destinations.filter(hasUndeliveredRooms).length}
            testId="count-behind"
            {...toggle('behind')}
          />
          <StatTile state="stalled" label="Stalled" value={catchUp.stalled.destinations} {...toggle('stalled')} />
        </StatTiles>
      </div>
      <DestinationTable {...{ homeserver, destinations, now }} />
    </Stack>
  )
}
