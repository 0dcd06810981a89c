import { plural } from '../../../shared/basics/text.ts'
import { QUEUE_ADVICE, STALL_ADVICE, type CatchUpTotals } from '../../../shared/homeserver/catch-up.ts'
import { Callout } from '../../components/callout.tsx'

/** What to do about rooms that no backoff holds back, and that are still not moving. */
export function CatchUpAdvice({ totals: { stalled, queued } }: { totals: CatchUpTotals }) {
  return (
    <>
      {stalled.destinations > 0 && (
        <Callout state="stalled" title={`Catch-up has stalled for ${plural(stalled.destinations, 'destination')}`}>
          {STALL_ADVICE}
        </Callout>
      )}
      {queued.destinations > 0 && (
        <Callout
          state="queued"
          title={`${plural(queued.destinations, 'destination is', 'destinations are')} in the sender's queue`}
        >
          {QUEUE_ADVICE}
        </Callout>
      )}
    </>
  )
}
