import { z } from 'zod'

/** A resolver outside the user's network, which sees what other servers see. */
export const PUBLIC_RESOLVER = { address: '9.9.9.9', name: 'Quad9' }

/**
 * A next step, which the terminal prints as a command (`commandOf`) and the window shows as a button (`buttonFor`).
 * A null is a name that is not known, as when a log does not name its own server.
 * The schema is lazy, since building it would add 3 ms to every command.
 */
export const Action = z.lazy(() =>
  z.discriminatedUnion('command', [
    z.object({
      command: z.literal('check'),
      server: z.string().nullable(),
      with: z.enum(['thorough', 'public-resolver', 'allow-private']).optional(),
    }),
    /** With `admin`, the admin of `own` signs in first. */
    z.object({
      command: z.literal('between'),
      own: z.string().nullable(),
      other: z.string(),
      with: z.literal('admin').optional(),
    }),
    /** These two are `between`, with a second server of the user's choice. */
    z.object({ command: z.literal('outbound'), own: z.string() }),
    z.object({ command: z.literal('second-opinion'), own: z.string() }),
    /** Any user of `own` signs in, so that `between` can test its requests to `other`. */
    z.object({ command: z.literal('login'), own: z.string(), other: z.string() }),
    /** `between`, in which `own` is asked by its admin why it fails. */
    z.object({ command: z.literal('ask-reason'), own: z.string(), other: z.string() }),
    z.object({
      command: z.literal('room'),
      room: z.string().nullable(),
      via: z.array(z.string()),
      eventId: z.string().nullish(),
      with: z.enum(['sweep', 'key', 'admin']).optional(),
    }),
    /** The rest are `destinations` commands, for the admin of `homeserver`. With `room`, they are about its servers. */
    z.object({
      command: z.literal('reset'),
      homeserver: z.string(),
      servers: z.array(z.string()),
      room: z.string().optional(),
    }),
    z.object({
      command: z.literal('triage'),
      homeserver: z.string(),
      room: z.object({ id: z.string(), failing: z.int() }).optional(),
    }),
    z.object({ command: z.literal('behind'), homeserver: z.string() }),
    z.object({ command: z.literal('wake'), homeserver: z.string() }),
  ]),
)
export type Action = z.infer<typeof Action>

const textOf = (action: unknown) => JSON.stringify(Object.entries(action ?? {}).sort())

export const isSameAction = (a: Action | null | undefined, b: Action) => textOf(a) === textOf(b)
