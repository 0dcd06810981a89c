import { z } from 'zod'
import { WatchAlert, WatchStatus } from '../watch/status.ts'
import { command } from './define.ts'

const ByServer = z.object({ server: z.string() })

export const watchCommands = {
  'watch.status': command(z.null(), WatchStatus),
  /** Newest first. */
  'watch.alerts': command(z.null(), z.array(WatchAlert)),
  /** Takes names, Matrix IDs or URLs. If one is none of those, nothing is added. */
  'watch.add': command(z.object({ servers: z.array(z.string()).min(1) }), z.null()),
  'watch.remove': command(ByServer, z.null()),
  /** Refused unless the server's `mayRetryNow` holds. */
  'watch.retryNow': command(ByServer, z.null()),
  /** A connected homeserver is watched until this turns that off. */
  'watch.switchHomeserver': command(z.object({ id: z.int(), isOn: z.boolean() }), z.null()),
  /** Resolves when the check has ended. */
  'watch.checkHomeserver': command(z.object({ id: z.int() }), z.null()),
}

export const watchEvents = {
  'watch.changed': z.null(),
  'watch.alert': WatchAlert,
}
