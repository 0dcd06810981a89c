import { z } from 'zod'
import { Homeserver } from '../homeserver/homeserver.ts'
import { RoomProgress, RoomResult } from '../room/result.ts'
import { command } from './define.ts'
import { SignIn } from './homeservers.ts'

/** A connected homeserver's admin, or with null the user who signed in for rooms alone. */
const ByAccount = z.object({ homeserverId: z.int().nullable() })
const ByRun = z.object({ runId: z.string().max(100) })
const Pasted = z.string().max(4000)

const RoomAccount = ByAccount.extend({
  ...Homeserver.pick({ realm: true, url: true, sshHost: true, serverName: true, userId: true }).shape,
  /** Its token has stopped working. */
  isSignedOut: z.boolean(),
})
export type RoomAccount = z.infer<typeof RoomAccount>

export const roomCommands = {
  'rooms.accounts': command(z.null(), z.array(RoomAccount)),
  /** Takes any user's credentials. An admin's connect the homeserver too. */
  'rooms.signIn': command(SignIn, ByAccount),
  'rooms.signOut': command(z.null(), z.null()),
  /** Returns when the diagnosis ends. `keyFile` is a file's handle; null is the key that Settings names, if any. */
  'rooms.diagnose': command(
    ByAccount.extend({
      ...ByRun.shape,
      room: Pasted,
      event: Pasted.optional(),
      keyFile: z.string().nullable().default(null),
      sweeps: z.boolean().default(false),
    }),
    RoomResult,
  ),
  'rooms.stop': command(ByRun, z.null()),
  /** Gives the file's handle. It refuses a file that is no signing key, or not one that the account's server publishes. */
  'signingKey.verify': command(
    ByAccount.extend({ key: z.union([z.object({ handle: z.string() }), z.object({ path: Pasted })]) }),
    z.string(),
  ),
}

export const roomEvents = {
  'rooms.progress': RoomProgress.extend(ByRun.shape),
}
