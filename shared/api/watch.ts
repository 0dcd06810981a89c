import { z } from 'zod'
import { AlertChannel, DeliveryStatus, ListedChannel } from '../watch/channel.ts'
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
  /** Refused unless the server's `mayRetryNow` is true. */
  'watch.retryNow': command(ByServer, z.null()),
  /** A connected homeserver is watched until this turns that off. */
  'watch.switchHomeserver': command(z.object({ id: z.int(), isOn: z.boolean() }), z.null()),
  /** Resolves when the check has ended. */
  'watch.checkHomeserver': command(z.object({ id: z.int() }), z.null()),

  /** `desktop` is null in a browser. */
  'alerts.list': command(z.null(), z.object({ channels: z.array(ListedChannel), desktop: DeliveryStatus.nullable() })),
  /** Whether a secret would be encrypted. Finding out may ask the user to unlock the keychain. */
  'alerts.hasKeychain': command(z.null(), z.boolean()),
  /** An ID replaces that channel. With no keychain, secrets are written to disk only if `mayKeepPlain`. */
  'alerts.save': command(
    z.object({ id: z.int().nullable(), channel: AlertChannel, mayKeepPlain: z.boolean() }),
    z.null(),
  ),
  'alerts.remove': command(z.object({ id: z.int() }), z.null()),
  /** Sends one test to the desktop, a saved channel or an unsaved one, and fails with the reason. */
  'alerts.test': command(z.object({ to: z.union([z.literal('desktop'), z.int(), AlertChannel]) }), z.null()),
}

export const watchEvents = {
  'watch.changed': z.null(),
  'watch.alert': WatchAlert,

  'alerts.changed': z.null(),
}
