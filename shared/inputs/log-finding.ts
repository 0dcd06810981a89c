import { z } from 'zod'
import { Finding } from '../check/report.ts'

/** Whose admin must act: that of the server that wrote the log, or the other's. Null where the log does not show it. */
export const Side = z.enum(['own', 'remote']).nullable()
export type Side = z.infer<typeof Side>

/** The test that tells more. A null is a name that the log does not show: its own server's, or a room's. */
export const NextStep = z.discriminatedUnion('command', [
  z.object({ command: z.literal('check'), server: z.string().nullable() }),
  z.object({ command: z.literal('between'), own: z.string().nullable(), other: z.string() }),
  z.object({ command: z.literal('room'), room: z.string().nullable(), via: z.array(z.string()) }),
])
export type NextStep = z.infer<typeof NextStep>

export const LogFinding = Finding.extend({
  side: Side,
  /** `side` is by far the likelier, and the log does not rule out the other. */
  isLikely: z.boolean(),
  who: z.string(),
  /** The other servers, as far as the log names them. */
  servers: z.array(z.string()),
  /** Failed requests or events. A request's retries are not counted. */
  count: z.int(),
  /** Later lines show it working again, for all of `servers`. */
  isOver: z.boolean(),
  next: NextStep,
})
export type LogFinding = z.infer<typeof LogFinding>
