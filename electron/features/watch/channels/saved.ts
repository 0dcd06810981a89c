import { readFile, rm } from 'node:fs/promises'
import path from 'node:path'
import { FedlensError } from '../../../../shared/basics/errors.ts'
import { AlertChannel, MatrixTarget, type ListedChannel, type SecretStorage } from '../../../../shared/watch/channel.ts'
import type { Context } from '../../../core/app/context.ts'
import { writePrivateFile } from '../../../core/app/secret-storage.ts'
import { alertChannelStore, type StoredChannel } from '../../../core/store/alerts.ts'
import { appWatcher } from '../watcher.ts'
import { attachChannel, type AttachedChannel } from './attach.ts'
import { Outbox, type AlertSender } from './outbox.ts'
import { placeOf, parseChannel } from './parse.ts'
import { channelSender } from './sender.ts'

const SET_UP_ELSEWHERE = 'This channel was added after Fedlens started. Restart Fedlens to send alerts to it.'

const recipientOf = (id: number) => `channel ${id}`

/** Where the app's alerts go: the channels in Settings, and the desktop. */
export function alertChannels(context: Context) {
  const store = context.use(alertChannelStore)
  const secrets = context.use(channelSecrets)
  const watch = context.use(appWatcher)
  const attached = new Map<number, AttachedChannel>()
  const matrixTargets = new Map<number, MatrixTarget>()
  const lockReasons = new Map<number, string>()
  let desktop: Outbox | null = null
  const emitChanged = () => context.events.emit('alerts.changed', null)

  /** From now on its alerts are queued, even before its secret has been read. */
  function attach({ id, kind, place }: StoredChannel): AttachedChannel {
    const channel = attached.get(id) ?? attachChannel(watch, { id: recipientOf(id), kind, place })
    // Start, Watch and Settings show the problem for as long as it lasts, which a notice would outlive.
    channel.outbox.onProblem = context.log
    attached.set(id, channel)
    return channel
  }

  function open(stored: StoredChannel, channel: AlertChannel): void {
    lockReasons.delete(stored.id)
    attach(stored).outbox.sendWith(channelSender(context, channel))
    if (channel.kind === 'matrix') matrixTargets.set(stored.id, MatrixTarget.parse(channel))
  }

  async function resume(stored: StoredChannel): Promise<void> {
    const channel = attach(stored)
    try {
      open(stored, await secrets.read(stored))
    } catch (error) {
      const { message } = context.explain(error)
      lockReasons.set(stored.id, message)
      channel.reportProblem(message)
      const target = await secrets.readMatrixTarget(stored.id)
      if (target) matrixTargets.set(stored.id, target)
    }
  }

  const resumed = Promise.all(store.list().map(resume))
  context.onClose(() => resumed)

  function listed(stored: StoredChannel): ListedChannel {
    const { delivery } = attached.get(stored.id)?.outbox ?? {}
    const matrix =
      stored.kind === 'matrix' ? (matrixTargets.get(stored.id) ?? { homeserver: '', room: stored.place }) : null
    const lockReason = lockReasons.get(stored.id)
    if (delivery && lockReason === undefined) return { ...stored, matrix, ...delivery, isLocked: false }
    const problem = lockReason ?? SET_UP_ELSEWHERE
    return { ...stored, matrix, problem, waiting: delivery?.waiting ?? 0, deliveredAt: null, isLocked: true }
  }

  async function storageFor(mayKeepPlain: boolean): Promise<SecretStorage> {
    if (await secrets.hasKeychain()) return 'encrypted'
    return mayKeepPlain ? 'plain' : 'memory'
  }

  async function remove(id: number): Promise<void> {
    attached.get(id)?.detach()
    attached.get(id)?.forget()
    attached.delete(id)
    await secrets.drop(id)
    store.delete(id)
    emitChanged()
  }

  return {
    remove,

    addDesktop(sender: AlertSender): void {
      const outbox = (desktop = new Outbox(context, sender))
      context.events.on('watch.alert', (alert) => outbox.add(alert))
    },

    async list() {
      await resumed
      return { channels: store.list().map(listed), desktop: desktop?.delivery ?? null }
    },

    /** Adds a channel, or with an ID replaces one. A failure changes nothing. */
    async save(id: number | null, given: AlertChannel, mayKeepPlain: boolean): Promise<void> {
      const channel = parseChannel(given)
      await resumed
      const about = { kind: channel.kind, place: placeOf(channel), keeping: await storageFor(mayKeepPlain) }
      const stored = { ...about, id: id ?? store.add(about) }
      await secrets.write(stored, channel).catch((error: unknown) => {
        if (id === null) store.delete(stored.id)
        throw error
      })
      store.put(stored)
      // Alerts that were queued for the old address go to the new one.
      attached.get(stored.id)?.detach()
      attached.delete(stored.id)
      watch.storage.flush()
      open(stored, channel)
      emitChanged()
    },

    /** Tests the desktop, a saved channel, or one that is being set up. */
    async test(target: 'desktop' | number | AlertChannel): Promise<void> {
      if (typeof target === 'object') return new Outbox(context, channelSender(context, parseChannel(target))).test()
      await resumed
      const outbox = target === 'desktop' ? desktop : !lockReasons.has(target) && attached.get(target)?.outbox
      if (!outbox) throw new FedlensError('not-found', 'Fedlens is not sending alerts to that channel.')
      await outbox.test()
    },
  }
}

const WHY_UNREADABLE: Record<SecretStorage, string> = {
  encrypted: "This channel's secret cannot be read without this computer's keychain.",
  plain: "The file with this channel's secret is missing or damaged.",
  memory: "This channel's secret was kept only until Fedlens closed.",
}

/** Each channel is saved whole in a file of its own, so that editing the database cannot send its secret elsewhere. */
export function channelSecrets({ dataDir, vault }: Context) {
  const fileOf = (id: number) => path.join(dataDir, 'alerts', String(id))
  /** It only fills in the form for a channel whose secret is gone. Nothing is ever sent by it. */
  const targetFileOf = (id: number) => `${fileOf(id)}.json`

  async function drop(id: number): Promise<void> {
    await Promise.all([fileOf(id), targetFileOf(id)].map((file) => rm(file, { force: true })))
  }

  async function readText({ id, keeping }: StoredChannel): Promise<string | undefined> {
    const data = await readFile(fileOf(id))
    return keeping === 'plain' ? data.toString() : vault?.decrypt(data)
  }

  return {
    drop,
    hasKeychain: async () => (await vault?.reallyEncrypts()) ?? false,

    async write({ id, keeping }: StoredChannel, channel: AlertChannel): Promise<void> {
      if (keeping === 'memory') await drop(id)
      else {
        const text = JSON.stringify(channel)
        writePrivateFile(fileOf(id), keeping === 'plain' ? text : ((await vault?.encrypt(text)) ?? ''))
      }
      if (channel.kind === 'matrix') writePrivateFile(targetFileOf(id), JSON.stringify(MatrixTarget.parse(channel)))
    },

    readMatrixTarget: (id: number): Promise<MatrixTarget | null> =>
      readFile(targetFileOf(id), 'utf8')
        .then((text) => MatrixTarget.parse(JSON.parse(text)))
        .catch(() => null),

    /** The error leaves out its cause, since a parser's error quotes the secret. */
    async read(stored: StoredChannel): Promise<AlertChannel> {
      try {
        return AlertChannel.parse(JSON.parse((await readText(stored)) ?? ''))
      } catch {
        throw new FedlensError('failed', `${WHY_UNREADABLE[stored.keeping]} Enter the secret again.`)
      }
    },
  }
}
