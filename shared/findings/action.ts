import { z } from 'zod'

/**
 * The next step after a finding, which the terminal prints as a command and the window shows as a button.
 * A null is a name that is not known, as when a log does not name its own server.
 */
export const Action = z.discriminatedUnion('command', [
  z.object({ command: z.literal('check'), server: z.string().nullable() }),
  z.object({ command: z.literal('between'), own: z.string().nullable(), other: z.string() }),
  z.object({ command: z.literal('room'), room: z.string().nullable(), via: z.array(z.string()) }),
  /** The last three are `destinations` commands, for the admin of `homeserver`. */
  z.object({ command: z.literal('reset'), homeserver: z.string(), servers: z.array(z.string()) }),
  z.object({ command: z.literal('triage'), homeserver: z.string() }),
  z.object({ command: z.literal('behind'), homeserver: z.string() }),
])
export type Action = z.infer<typeof Action>
