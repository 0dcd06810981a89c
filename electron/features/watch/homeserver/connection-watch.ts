import { FedlensError } from '../../../../shared/basics/errors.ts'
import type { ConnectionStatus } from '../../../../shared/homeserver/homeserver.ts'
import { NOTHING_KNOWN, type WatchedHomeserver } from '../../../../shared/watch/status.ts'
import type { HomeserverWatchHandle, Watcher } from '../watcher.ts'
import { ApiHealth } from './api-health.ts'
import { HomeserverAlerter } from './alerts.ts'

/** Stands for a homeserver on which Fedlens has no admin's session. It reads nothing itself, and alerts on what it is told. */
export class ConnectionWatch implements HomeserverWatchHandle {
  status: WatchedHomeserver
  readonly api: ApiHealth
  readonly #watcher: Watcher
  readonly #alerter: HomeserverAlerter

  /** `key` is its ID, or its address if its admin API has never been read. */
  constructor(watcher: Watcher, key: number | string, server: string, known: Partial<WatchedHomeserver> = {}) {
    this.#watcher = watcher
    this.api = new ApiHealth(watcher.intervalMs)
    this.#alerter = new HomeserverAlerter(watcher, key)
    this.status = {
      id: typeof key === 'number' ? key : 0,
      realm: 'own',
      server,
      isOn: true,
      ...NOTHING_KNOWN,
      ...known,
    }
    watcher.homeservers.add(this)
  }

  /** Takes the result of a request or a sign-in, and what else was seen. */
  update(connection: ConnectionStatus, seen: Partial<WatchedHomeserver> = {}): void {
    this.status = { ...this.status, ...seen }
    this.api.update(connection, this.#watcher.context.clock.now())
    this.switchTo(this.status.isOn)
  }

  checkNow(): Promise<void> {
    return Promise.reject(new FedlensError('refused', 'This homeserver is not connected. Sign in to it first.'))
  }

  switchTo(isOn: boolean): void {
    this.status = { ...this.status, isOn, unreadable: isOn ? this.api.problem : null }
    this.#alerter.alertOnHomeserver(this.status)
    this.#watcher.context.events.emit('watch.changed', null)
  }

  stop(): void {
    this.#watcher.homeservers.delete(this)
  }
}
