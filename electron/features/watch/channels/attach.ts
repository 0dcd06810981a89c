import { MINUTE_MS } from '../../../../shared/basics/time.ts'
import { nameOfChannel, type ChannelKind } from '../../../../shared/watch/channel.ts'
import type { WatchAlert } from '../../../../shared/watch/status.ts'
import { alertQueueStore } from '../../../core/store/alerts.ts'
import type { Watcher } from '../watcher.ts'
import { Outbox, type QueueStorage } from './outbox.ts'

/** A channel that is back within this time needs no alert of its own. */
const GRACE_MS = MINUTE_MS

interface ChannelIdentity {
  /** It stays the same between runs. */
  id: string
  kind: ChannelKind
  place: string
}

export interface AttachedChannel {
  /** It sends nothing until it is given a sender. */
  outbox: Outbox
  /** Says why the channel cannot be used at all. */
  reportProblem(problem: string): void
  /** Its alerts stay stored. */
  detach(): void
  /** Deletes them. */
  forget(): void
}

function queueStorageOf({ context, storage }: Watcher, recipient: string): QueueStorage {
  const store = context.use(alertQueueStore)
  return {
    load: () => store.of(recipient),
    add: (queued) => storage.write(`queued ${queued.id}`, () => store.add(recipient, queued)),
    remove: ({ id }) => storage.write(`queued ${id}`, () => store.remove(id)),
    has: ({ id }) => storage.isUnsaved(`queued ${id}`) || (storage.read(() => store.has(id)) ?? true),
  }
}

const withoutAction = (alert: WatchAlert): WatchAlert => ({ ...alert, next: undefined })

/** Gives a channel the watch's alerts, or a heartbeat its good rounds, until the context closes. */
export function attachChannel(watcher: Watcher, identity: ChannelIdentity, prepare = withoutAction): AttachedChannel {
  const { context, alerter, health, list, storage } = watcher
  const { id } = identity
  const isHeartbeat = identity.kind === 'heartbeat'
  const outbox = new Outbox(context, null, isHeartbeat ? null : queueStorageOf(watcher, id))
  const report = (problem: string | null) => {
    // The service behind a heartbeat notices its silence by itself.
    if (!isHeartbeat) health.report('channel', problem, { id, name: nameOfChannel(identity) })
  }
  outbox.onAttempt = (lateMs) => {
    // While this computer is offline every channel fails, and that has an alert of its own.
    if (lateMs === null || (lateMs > GRACE_MS && !list.isOffline)) report(outbox.delivery.problem)
  }

  const call = () => void outbox.call()
  if (isHeartbeat) watcher.onGoodRound.add(call)
  else alerter.addChannel(id, (alert) => outbox.add(prepare(alert)))
  list.recheckUnannounced()
  watcher.outboxes.add(outbox)
  context.onClose(() => outbox.sendWith(null))

  return {
    outbox,
    reportProblem: report,
    detach() {
      outbox.sendWith(null)
      watcher.onGoodRound.delete(call)
      watcher.outboxes.delete(outbox)
      alerter.removeChannel(id)
    },
    forget() {
      health.forget('channel', id)
      alerter.forgetChannel(id)
      storage.write(`queue ${id}`, () => context.use(alertQueueStore).removeAllOf(id))
    },
  }
}
