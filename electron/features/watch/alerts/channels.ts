import { FedlensError } from '../../../../shared/basics/errors.ts'
import type { Channel, Keeping, ListedChannel } from '../../../../shared/watch/channel.ts'
import type { Context } from '../../../core/app/context.ts'
import { alertChannelStore, type StoredChannel } from '../../../core/store/alert-channels.ts'
import { keptChannels } from './kept-channels.ts'
import { Outbox, sendAlertsTo } from './outbox.ts'
import type { Outlet } from './outlet.ts'
import { outletTo } from './outlets.ts'
import { placeOf, readChannel } from './read-channel.ts'

const SET_UP_ELSEWHERE = 'It was set up after this Fedlens started. Restart it to send alerts there too.'

/** Where the interface's alerts go: the channels in Settings, and the desktop. */
export function alertChannels(context: Context) {
  const store = context.use(alertChannelStore)
  const kept = context.use(keptChannels)
  const outboxes = new Map<number, Outbox>()
  const locks = new Map<number, string>()
  let desktop: Outbox | null = null
  const announce = () => context.events.emit('alerts.changed', null)

  /** What waited for the old address goes to the new one. */
  function open(id: number, channel: Channel): void {
    const waiting = outboxes.get(id)?.close() ?? []
    const outbox = new Outbox(context, outletTo(context, channel))
    outboxes.set(id, outbox)
    waiting.forEach((alert) => outbox.add(alert))
  }

  async function resume(stored: StoredChannel): Promise<void> {
    try {
      open(stored.id, await kept.read(stored))
    } catch (error) {
      locks.set(stored.id, context.explain(error).message)
    }
  }

  const resumed = Promise.all(store.list().map(resume))
  context.events.on('watch.alert', (alert) => void resumed.then(() => outboxes.forEach((outbox) => outbox.add(alert))))
  context.onClose(() => resumed.then(() => outboxes.forEach((outbox) => outbox.close())))

  function listed(stored: StoredChannel): ListedChannel {
    const outbox = outboxes.get(stored.id)
    if (outbox) return { ...stored, ...outbox.delivery, isLocked: false }
    const problem = locks.get(stored.id) ?? SET_UP_ELSEWHERE
    return { ...stored, problem, waiting: 0, deliveredAt: null, isLocked: true }
  }

  async function keepingOf(mayKeepPlain: boolean): Promise<Keeping> {
    if (await kept.hasKeychain()) return 'encrypted'
    return mayKeepPlain ? 'plain' : 'memory'
  }

  async function remove(id: number): Promise<void> {
    outboxes.get(id)?.close()
    outboxes.delete(id)
    await kept.drop(id)
    store.delete(id)
    announce()
  }

  return {
    remove,

    addDesktop(outlet: Outlet): void {
      desktop = sendAlertsTo(context, outlet)
    },

    async list() {
      await resumed
      return { channels: store.list().map(listed), desktop: desktop?.delivery ?? null }
    },

    /** Adds a channel, or with an ID replaces one. A failure leaves all as it was. */
    async save(id: number | null, given: Channel, mayKeepPlain: boolean): Promise<void> {
      const channel = readChannel(given)
      await resumed
      const about = { kind: channel.kind, place: placeOf(channel), keeping: await keepingOf(mayKeepPlain) }
      const stored = { ...about, id: id ?? store.add(about) }
      await kept.keep(stored, channel).catch((error: unknown) => {
        if (id === null) store.delete(stored.id)
        throw error
      })
      store.put(stored)
      open(stored.id, channel)
      announce()
    },

    /** Tests the desktop, a saved channel, or one that is being set up. */
    async test(target: 'desktop' | number | Channel): Promise<void> {
      if (typeof target === 'object') return new Outbox(context, outletTo(context, readChannel(target))).test()
      await resumed
      const outbox = target === 'desktop' ? desktop : outboxes.get(target)
      if (!outbox) throw new FedlensError('not-found', 'No alerts are being sent there.')
      await outbox.test()
    },
  }
}
