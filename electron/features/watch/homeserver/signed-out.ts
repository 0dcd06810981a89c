import { FedlensError } from '../../../../shared/basics/errors.ts'
import type { ConnectionStatus } from '../../../../shared/homeserver/homeserver.ts'
import { NOTHING_KNOWN, type WatchedHomeserver } from '../../../../shared/watch/status.ts'
import type { HomeserverWatchHandle, Watcher } from '../watcher.ts'
import { ApiHealth } from './api-health.ts'
import { HomeserverAlerter } from './alerts.ts'

/** Stands for a homeserver that should be watched, while Fedlens has no session on it. It alerts that it is unreadable. */
export class SignedOutWatch implements HomeserverWatchHandle {
  status: WatchedHomeserver
  readonly #watcher: Watcher
  readonly #adminApi: ApiHealth
  readonly #alerter: HomeserverAlerter

  /** `key` is its ID, or its address if it has never been read. */
  constructor(watcher: Watcher, key: number | string, server: string, isOn = true) {
    this.#watcher = watcher
    this.#adminApi = new ApiHealth(watcher.intervalMs)
    this.#alerter = new HomeserverAlerter(watcher, key)
    this.status = { id: typeof key === 'number' ? key : 0, realm: 'own', server, isOn, ...NOTHING_KNOWN }
    watcher.homeservers.add(this)
  }

  /** Takes the result of an attempt to sign in. */
  update(connection: ConnectionStatus): void {
    this.#adminApi.update(connection, this.#watcher.context.clock.now())
    this.switchTo(this.status.isOn)
  }

  checkNow(): Promise<void> {
    return Promise.reject(new FedlensError('refused', 'This homeserver is not connected. Sign in to it first.'))
  }

  switchTo(isOn: boolean): void {
    this.status = { ...this.status, isOn, unreadable: isOn ? this.#adminApi.problem : null }
    this.#alerter.alertOnHomeserver(this.status)
    this.#watcher.context.events.emit('watch.changed', null)
  }

  stop(): void {
    this.#watcher.homeservers.delete(this)
  }
}
