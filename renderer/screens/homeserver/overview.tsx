import { Button, Stack } from '@mantine/core'
import { Network } from 'lucide-react'
import { useMemo } from 'react'
import { Link } from 'wouter'
import { catchUpTotals, STALL_ADVICE } from '../../../shared/homeservers/catch-up.ts'
import { describeMassFailure, findMassFailure } from '../../../shared/homeservers/own-fault.ts'
import type { DestinationFilter } from '../../../shared/homeservers/query.ts'
import { countStates, DESTINATION_STATES, STATE_LABELS } from '../../../shared/homeservers/state.ts'
import { plural } from '../../../shared/basics/text.ts'
import { Callout } from '../../components/callout.tsx'
import { PanelGrid } from '../../components/panel.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import { serverPath } from '../../components/server-link.tsx'
import { StatTile, StatTiles } from '../../components/stat-tiles.tsx'
import { OverallCatchUp } from './catch-up.tsx'
import { FailingOverTime, IntervalHistogram } from './charts.tsx'
import { DestinationTable } from './destination-table.tsx'
import { useStateTime, useTableQuery, type View } from './store.ts'

export function Overview(view: View) {
  const { homeserver, snapshot } = view
  const { destinations } = snapshot
  const { filter, change } = useTableQuery(homeserver.id)
  const now = useStateTime(destinations)
  const counts = useMemo(() => countStates(destinations, now), [destinations, now])
  const catchUp = useMemo(() => catchUpTotals(destinations), [destinations])
  const massFailure = useMemo(() => findMassFailure(destinations), [destinations])

  if (destinations.length === 0) {
    return (
      <EmptyState
        icon={Network}
        title={homeserver.polledAt === null ? 'Nothing has been read yet' : 'No destinations yet'}
      >
        A server appears here once this homeserver has sent it something, as when one of its users joins a room there.
      </EmptyState>
    )
  }

  const toggle = (value: DestinationFilter) => ({
    pressed: filter === value,
    onClick: () => change({ filter: filter === value ? null : value }),
  })
  const behind = catchUp.waiting.destinations + catchUp['catching-up'].destinations + catchUp.stalled.destinations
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
        <Callout state="warning" title="The fault is probably on this side" action={checkOwn}>
          {describeMassFailure(massFailure)}
        </Callout>
      )}
      {catchUp.stalled.destinations > 0 && (
        <Callout
          state="stalled"
          title={`Catch-up has stalled for ${plural(catchUp.stalled.destinations, 'destination')}`}
        >
          {STALL_ADVICE}
        </Callout>
      )}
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
          value={behind}
          testId="count-behind"
          {...toggle('owed')}
        />
        <StatTile state="stalled" label="Stalled" value={catchUp.stalled.destinations} {...toggle('stalled')} />
      </StatTiles>
      <PanelGrid minWidth={250}>
        <IntervalHistogram {...{ destinations, now }} />
        <FailingOverTime {...view} />
        <OverallCatchUp totals={catchUp} samples={snapshot.totals} />
      </PanelGrid>
      <DestinationTable {...{ homeserver, destinations, now }} />
    </Stack>
  )
}
