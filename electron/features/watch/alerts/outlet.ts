import { FedlensError } from '../../../../shared/basics/errors.ts'
import type { WatchAlert } from '../../../../shared/watch/status.ts'

/** An alert on its way out. `id` stays the same however often it is tried. */
export interface Letter {
  id: string
  alert: Omit<WatchAlert, 'event'> & { event: WatchAlert['event'] | 'test' }
}

/** Somewhere that takes alerts. */
export interface Outlet {
  /** The subject of a sentence. It holds no secret. */
  name: string
  /** Resolves once the alert has been taken. */
  send(letter: Letter): Promise<void>
  /** Ends what is on its way. */
  close(): void
}

/** Why an alert was not taken, as the rest of a sentence. Unless it `isFinal`, trying again may help. */
export class Undelivered extends FedlensError {
  override readonly name = 'Undelivered'
  readonly isFinal: boolean
  /** The wait that the service asked for. */
  readonly waitMs: number | null

  constructor(cause: string, { isFinal, waitMs = null }: { isFinal: boolean; waitMs?: number | null }) {
    super('failed', cause.replace(/\.$/, ''))
    this.isFinal = isFinal
    this.waitMs = waitMs
  }
}
