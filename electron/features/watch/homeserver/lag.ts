// What Synapse's own metrics add to the status of a watched homeserver. They need no admin.
import { plural, printable } from '../../../../shared/basics/text.ts'
import { MINUTE_MS } from '../../../../shared/basics/time.ts'
import type { SenderHealth, WatchedHomeserver } from '../../../../shared/watch/status.ts'
import type { LagReader } from '../../homeserver/lag-reader.ts'
import type { Watcher } from '../watcher.ts'
import type { ApiHealth } from './api-health.ts'

/** A restart of one worker gives no alert about its metrics. */
const METRICS_GRACE_MS = MINUTE_MS

/** `sender` is what is otherwise known of the federation sender. */
export function lagStatusOf(
  { overdueEvents, sample, isInboundLagging }: LagReader,
  sender: SenderHealth | null,
): Pick<WatchedHomeserver, 'sender' | 'lag' | 'isInboundLagging'> {
  const status = { sender, lag: sample, isInboundLagging }
  if (overdueEvents === 0 || sender?.isSending === false) return status
  const evidence = `Synapse's metrics show ${plural(overdueEvents, 'event')} that the sender has not processed for over a minute.`
  return { ...status, sender: { isSending: false, evidence, destinations: [] } }
}

/** A homeserver that is down takes its metrics with it, and has an alert of its own. */
export function reportMetricsProblem(
  { health, intervalMs, context }: Watcher,
  idOrAddress: number | string,
  { server, unreadable }: WatchedHomeserver,
  { urls, problem, sample }: LagReader,
  api: ApiHealth,
): void {
  const failingSince = Math.max(problem?.since ?? Infinity, api.healthySince)
  const hasLasted = context.clock.now() - failingSince >= Math.min(METRICS_GRACE_MS, 3 * intervalMs)
  if (problem ? hasLasted && unreadable === null : sample !== null || urls.length === 0)
    health.report('metrics', problem?.text ?? null, { id: String(idOrAddress), name: printable(server) })
}
