import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { StoredCode } from '../findings/codes.ts'

/** What came of asking a homeserver to reach a few servers. Those whose answers told nothing are in neither list. */
export const WayOut = z.object({
  status: z.enum(['ok', 'broken', 'unknown']),
  reached: z.array(z.string()),
  failed: z.array(z.string()),
  /** Whether those that it failed at answer this computer. */
  answerHere: z.boolean(),
  cause: StoredCode.nullable(),
  /** Why it is broken, or why it was not tested. */
  detail: z.string(),
})
export type WayOut = z.infer<typeof WayOut>

/** A destination that answers, and is owed rooms that are not on their way. */
export const Stuck = z.object({
  server: z.string(),
  kind: z.enum(['held-back', 'stalled']),
  roomsOwed: z.int(),
  /** Synapse catches a destination up only if it has delivered to it before. */
  isTracked: z.boolean(),
  /** When the homeserver would try it again by itself. Null where it has no backoff, or no end to one. */
  nextAttemptAt: z.number().nullable(),
  /** Why the homeserver does not get through, where only this computer does. */
  obstacle: z.object({ cause: StoredCode.nullable(), detail: z.string() }).nullable(),
  /** Why the homeserver was not asked to reach it. */
  withheld: z.string().optional(),
})
export type Stuck = z.infer<typeof Stuck>

/** Each has another remedy. */
export type Reason = Stuck['kind'] | 'beyond-reach'
export const reasonOf = ({ kind, obstacle }: Stuck): Reason => (obstacle ? 'beyond-reach' : kind)

export const WatchedHomeserver = z.object({
  id: z.int(),
  realm: Realm,
  server: z.string(),
  isOn: z.boolean(),
  checkedAt: z.number().nullable(),
  /** When its list of destinations was last read whole, in this run. */
  readAt: z.number().nullable(),
  /** Why its admin API cannot be read. Nothing below is known meanwhile. */
  unreadable: z.string().nullable(),
  /** Null until it has been asked, and a failure seen twice. */
  wayOut: WayOut.nullable(),
  stuck: z.array(Stuck),
  /** `untried` are those that may turn out to be stuck, once they have been counted and tried. */
  totals: z.object({ destinations: z.int(), failing: z.int(), roomsOwed: z.int(), untried: z.int() }).nullable(),
})
export type WatchedHomeserver = z.infer<typeof WatchedHomeserver>
