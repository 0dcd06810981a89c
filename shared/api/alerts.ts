import { z } from 'zod'
import { Channel, Delivery, ListedChannel } from '../watch/channel.ts'
import { command } from './define.ts'

export const alertCommands = {
  /** `desktop` is null in a browser. */
  'alerts.list': command(z.null(), z.object({ channels: z.array(ListedChannel), desktop: Delivery.nullable() })),
  /** Whether a secret would be sealed. Finding out may ask the user to unlock the keychain. */
  'alerts.hasKeychain': command(z.null(), z.boolean()),
  /** An ID replaces that channel. With no keychain, secrets are written to disk only if `mayKeepPlain`. */
  'alerts.save': command(z.object({ id: z.int().nullable(), channel: Channel, mayKeepPlain: z.boolean() }), z.null()),
  'alerts.remove': command(z.object({ id: z.int() }), z.null()),
  /** Sends one test to the desktop, a saved channel or an unsaved one, and fails with the reason. */
  'alerts.test': command(z.object({ to: z.union([z.literal('desktop'), z.int(), Channel]) }), z.null()),
}

export const alertEvents = {
  'alerts.changed': z.null(),
}
