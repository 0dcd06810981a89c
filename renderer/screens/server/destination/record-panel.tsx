import { Stack } from '@mantine/core'
import { printable } from '../../../../shared/basics/text.ts'
import { catchUpStatus, catchUpTotals, isOwedRooms } from '../../../../shared/homeserver/catch-up.ts'
import { hasLately } from '../../../../shared/homeserver/resets.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import { Fact } from '../../../components/fact.tsx'
import { Panel } from '../../../components/panel.tsx'
import { useNow } from '../../../hooks/use-now.ts'
import { CatchUpAdvice } from '../../homeserver/catch-up-advice.tsx'
import { CatchUpBar, CatchUpBars } from '../../homeserver/catch-up-bar.tsx'
import { DestinationState, Interval, NextAttempt, ResetBadge, RoomsOwed, Since } from '../../homeserver/cells.tsx'
import { ResetButton } from '../../homeserver/reset-button.tsx'
import type { DestinationRecord } from './use-record.ts'
import classes from './destination.module.css'

/** The homeserver's backoff from the server, and what it owes it. `offersReset` is false where the page's header does. */
export function RecordPanel({ record, offersReset }: { record: DestinationRecord; offersReset: boolean }) {
  const { homeserver, destination, reset } = record
  const now = useNow()
  const isHeld = isFailing(destination)
  const hasCaughtUp = hasLately('recovered', reset, now) && catchUpStatus(destination) === 'caught-up'
  const hint = homeserver.polledAt !== null && (
    <>
      Read <Since at={Math.max(homeserver.polledAt, destination.count?.countedAt ?? 0)} />
    </>
  )
  const resetAnyway = isHeld && offersReset && (
    <ResetButton homeserver={homeserver} servers={[destination.server]} variant="default">
      Reset anyway…
    </ResetButton>
  )
  return (
    <Panel title={`As ${printable(homeserver.serverName)} sees it`} hint={hint} actions={resetAnyway}>
      <Stack gap={12}>
        <dl className={classes.facts}>
          <Fact label="State">
            <DestinationState backoff={destination} plain />
          </Fact>
          {isHeld && (
            <>
              <Fact label="Failing since">
                <Since at={destination.failingSince} />
              </Fact>
              <Fact label="Last failure">
                <Since at={destination.lastFailureAt} />
              </Fact>
              <Fact label="Interval">
                <Interval ms={destination.retryIntervalMs} />
              </Fact>
              <Fact label="Next attempt">
                <NextAttempt backoff={destination} />
              </Fact>
            </>
          )}
          <Fact label="Rooms owed">
            <RoomsOwed destination={destination} />
          </Fact>
          {reset && (
            <Fact label="Last reset">
              <Since at={reset.at} /> <ResetBadge {...{ reset, destination }} />
            </Fact>
          )}
        </dl>
        {(isOwedRooms(destination) || hasCaughtUp) && (
          <CatchUpBars>
            <CatchUpBar homeserverId={homeserver.id} destination={destination} name="Catch-up" />
          </CatchUpBars>
        )}
        <CatchUpAdvice totals={catchUpTotals([destination])} />
      </Stack>
    </Panel>
  )
}
