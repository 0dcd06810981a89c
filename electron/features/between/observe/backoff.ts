import { isFailing } from '../../../../shared/homeserver/destination.ts'
import { destinationOf } from '../../../../shared/homeserver/filter.ts'
import { isOutboundBlocked, type OutboundResult } from '../../../../shared/homeserver/outbound-result.ts'
import { recordRequests, testOutboundTo } from '../../homeserver/outbound-test.ts'
import { pollSome, storedAll } from '../../homeserver/polls.ts'
import type { AdminSession } from '../../homeserver/session.ts'

/** Whether the homeserver reaches a server that has just answered this computer. Null where it has no backoff for it. */
export async function reachIfBackingOff(admin: AdminSession, server: string): Promise<OutboundResult | null> {
  const name = destinationOf(storedAll(admin), server)?.server ?? server
  const [destination] = await pollSome(admin, [name])
  if (!destination || !isFailing(destination)) return null
  const [result] = await testOutboundTo(admin, [name])
  if (result && isOutboundBlocked(result)) recordRequests(admin, [result])
  return result ?? null
}
