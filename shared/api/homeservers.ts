import { z } from 'zod'
import {
  BacklogSample,
  BackoffChange,
  Destination,
  DestinationRoom,
  ListedRoom,
  TotalsSample,
} from '../homeserver/destination.ts'
import { AdminRights, ConnectionStatus, Homeserver } from '../homeserver/homeserver.ts'
import { LagSample } from '../homeserver/lag.ts'
import { TriageOutbound } from '../homeserver/outbound-result.ts'
import { Reset } from '../homeserver/resets.ts'
import { FailurePeriod, FailureTimeline, TimeSpan } from '../homeserver/timeline.ts'
import { WakePlan } from '../homeserver/wake.ts'
import { Sweep } from '../sweep/sweep.ts'
import { command } from './define.ts'

const ById = z.object({ id: z.int() })
const Server = z.string().min(1).max(1024)
const ByServer = ById.extend({ server: Server })
/** `keyFile` is a file's handle. Null is the key that Settings names, or the demo's own. */
const WithKey = ById.extend({ keyFile: z.string().nullable() })

/** No command ever returns credentials. `file` is a handle. */
const Credentials = z.discriminatedUnion('kind', [
  /** OAuth 2.0 or single sign-on. It fails with `needs-password` where the homeserver has neither. */
  z.object({ kind: z.literal('browser'), wantsAdmin: z.boolean().default(true) }),
  z.object({ kind: z.literal('token'), token: z.string() }),
  z.object({ kind: z.literal('token-file'), file: z.string() }),
  /** The token file that this homeserver was last connected with, for the same address only. */
  ById.extend({ kind: z.literal('saved-token-file') }),
  z.object({ kind: z.literal('password'), user: z.string().min(1), password: z.string().min(1) }),
])

/** With `sshHost`, the address is as that host sees it, and an empty one is Synapse's usual listener. */
export const SignIn = z.object({
  address: z.string().max(2048),
  sshHost: z.string().max(2048).nullish(),
  credentials: Credentials,
  /** If given, a sign-in to any other server is refused. */
  serverName: Server.nullish(),
})
export type SignIn = z.infer<typeof SignIn>

const Edges = z
  .array(z.number())
  .min(2)
  .max(1000)
  .refine((edges) => edges.every((edge, index) => edge > (edges[index - 1] ?? -Infinity)), 'The edges must rise.')

export const homeserverCommands = {
  'homeservers.list': command(z.null(), z.array(Homeserver.extend({ status: ConnectionStatus }))),
  'homeservers.connect': command(SignIn, ById),
  'homeservers.connectDemo': command(z.null(), ById),
  'homeservers.cancelSignIn': command(z.null(), z.null()),
  /** Drops the token and keeps the history. */
  'homeservers.disconnect': command(ById, z.null()),
  'homeservers.forget': command(ById, z.null()),
  'homeservers.refresh': command(ById, z.null()),
  /** What is stored. `destinations` are those written after revision `since`; `total` counts them all. */
  'homeservers.get': command(
    ById.extend({ since: z.int().default(0) }),
    z.object({
      revision: z.int(),
      total: z.int(),
      destinations: z.array(Destination),
      totals: z.array(TotalsSample),
      resets: z.array(Reset),
    }),
  ),
  'homeservers.history': command(
    ByServer,
    z.object({ backoff: z.array(BackoffChange), backlog: z.array(BacklogSample) }),
  ),
  /** What Synapse's own metrics showed in the last day, oldest first. */
  'homeservers.lag': command(
    ById,
    z.object({ urls: z.array(z.string()), problem: z.string().nullable(), samples: z.array(LagSample) }),
  ),
  /** Replaces the URLs of its metrics. If a new one cannot be read, nothing changes. */
  'homeservers.setMetrics': command(ById.extend({ urls: z.array(z.string().max(2048)).max(100) }), z.null()),
  /** Asks the homeserver, and stores the answer. */
  'homeservers.inspect': command(ByServer, z.object({ destination: Destination, rooms: z.array(DestinationRoom) })),
  /** Returns the resets that were made, once all are or its task is stopped. A homeserver has one such task at a time. */
  'homeservers.reset': command(ById.extend({ servers: z.array(Server).min(1) }), z.array(Reset)),
  /** With `room`, only that room's servers are tried. Null where no destination is failing. */
  'homeservers.triage': command(ById.extend({ room: z.string().optional() }), Sweep.nullable()),
  /** Whether the homeserver can reach the servers that answered in its latest triage. Null if that was not tested. */
  'homeservers.reach': command(ById, TriageOutbound.nullable()),
  'homeservers.rooms': command(ById.extend({ search: z.string().max(4000) }), z.array(ListedRoom)),
  /** As JSON text. */
  'homeservers.hints': command(ById.extend({ room: z.string() }), z.string()),
  'homeservers.sweepRoom': command(ById.extend({ room: z.string() }), Sweep),
  'homeservers.planWake': command(WithKey, WakePlan),
  'homeservers.wake': command(WithKey, Sweep),

  /** A homeserver's failing destinations, in the slots of time between `edges`. */
  'timeline.get': command(ById.extend({ edges: Edges }), FailureTimeline),
  /** The failures that began in a span, in order. */
  'timeline.began': command(ById.extend(TimeSpan.shape), z.array(FailurePeriod)),
  /** The failures that were found to have ended in a span. */
  'timeline.ended': command(ById.extend(TimeSpan.shape), z.array(FailurePeriod)),
  /** When a homeserver was being read. */
  'timeline.readings': command(ById, z.array(TimeSpan)),
}

export const homeserverEvents = {
  /** Its connection, destinations or resets changed. */
  'homeservers.changed': ById,
  /** The page at which the sign-in goes on, and the code to enter there. */
  'homeservers.signInInBrowser': z.object({ url: z.string(), code: z.string().nullable(), adminRights: AdminRights }),
  /** The homeserver being connected to asked for a pause. A login limit does not apply to a token. */
  'homeservers.signInPaused': z.object({ resumesAt: z.number(), isLoginLimit: z.boolean() }),
}
