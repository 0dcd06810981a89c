import type { WatchedHomeserver } from '../../../../shared/watch/homeserver.ts'

export interface HomeserverWatching {
  readonly status: WatchedHomeserver
  /** Resolves when the round has ended. */
  checkNow(): Promise<void>
  switchTo(isOn: boolean): void
  stop(): void
}

/** The homeservers that a context watches, by their IDs. It is apart from the watch itself, which loads only with one. */
export function homeserverWatches(): Map<number, HomeserverWatching> {
  return new Map()
}
