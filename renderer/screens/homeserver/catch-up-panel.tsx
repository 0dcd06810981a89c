import { Button, Stack, Text } from '@mantine/core'
import { useMemo } from 'react'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { LONG_DEAD, whoIsBehind } from '../../../shared/homeserver/behind.ts'
import {
  catchUpStatus,
  roomsOwedOf,
  UNTRACKED_ADVICE,
  type CatchUpTotals,
} from '../../../shared/homeserver/catch-up.ts'
import { hasLately } from '../../../shared/homeserver/resets.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import { Panel } from '../../components/panel.tsx'
import { CatchUpAdvice } from './catch-up-advice.tsx'
import { CatchUpBar, CatchUpBars } from './catch-up-bar.tsx'
import { DestinationLink } from './cells.tsx'
import { OwedOverTime } from './owed-over-time.tsx'
import type { Snapshot, View } from './store.ts'

const SHOWN = 6
const SHOWN_DONE = 2

const roomsOf = (destinations: readonly Destination[]) => destinations.reduce((sum, row) => sum + roomsOwedOf(row), 0)

/** They stay in the list for a while, so that a reset is seen to have worked. */
function justCaughtUp({ destinations, resets }: Snapshot, now: number): Destination[] {
  const recovered = new Set(resets.filter((one) => hasLately('recovered', one, now)).map(({ server }) => server))
  return destinations.filter((row) => recovered.has(row.server) && catchUpStatus(row) === 'caught-up')
}

interface Props extends View {
  totals: CatchUpTotals
  onShowAll: () => void
}

/** Who is behind, with a bar each. */
export function CatchUpPanel({ homeserver: { id, realm, polledAt }, snapshot, totals, onShowAll }: Props) {
  const now = polledAt ?? 0
  const { recent, longDead, uncounted, isTracked } = useMemo(
    () => whoIsBehind(snapshot.destinations, now),
    [snapshot.destinations, now],
  )
  const done = useMemo(() => justCaughtUp(snapshot, now), [snapshot, now])
  // What no backoff holds back is what is happening now.
  const listed = [...recent.filter((row) => !isFailing(row)), ...recent.filter(isFailing)].slice(0, SHOWN)
  const shown = [...listed, ...done.slice(0, Math.max(SHOWN_DONE, SHOWN - listed.length))]
  const scale = Math.max(0, ...listed.map(roomsOwedOf))
  const idle = isTracked ? 'A server that misses messages is listed here until it has them.' : UNTRACKED_ADVICE
  const owed = roomsOf(recent) + roomsOf(longDead)
  const soFar = uncounted > 0 ? ' so far' : ''
  const hint = (isTracked || owed > 0) && (
    <span data-testid="rooms-owed">{owed > 0 ? `${plural(owed, 'room')} owed${soFar}` : `No rooms owed${soFar}`}</span>
  )
  const left = [
    recent.length > SHOWN && `${formatCount(recent.length - SHOWN)} more that are behind`,
    longDead.length > 0 && `${formatCount(longDead.length)} ${LONG_DEAD}`,
  ].filter(Boolean)
  const showAll = left.length > 0 && (
    <Button size="compact-xs" variant="subtle" onClick={onShowAll}>
      List all {formatCount(recent.length + longDead.length)}
    </Button>
  )

  return (
    <Panel title="Catch-up" hint={hint} actions={showAll} png>
      <Stack gap={10}>
        {shown.length > 0 && (
          <CatchUpBars>
            {shown.map((destination) => (
              <CatchUpBar
                key={destination.server}
                homeserverId={id}
                destination={destination}
                name={<DestinationLink {...{ id, realm }} server={destination.server} />}
                scale={scale}
              />
            ))}
          </CatchUpBars>
        )}
        {(left.length > 0 || shown.length === 0) && (
          <Text size="xs" c="dimmed">
            {left.length > 0 ? `Not shown: ${left.join(', and ')}.` : idle}
          </Text>
        )}
        <CatchUpAdvice totals={totals} />
        <OwedOverTime samples={snapshot.totals} />
      </Stack>
    </Panel>
  )
}
