import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { BriefStatus, ServerStatus } from '../status/result.ts'
import { command } from './define.ts'

const ByServer = z.object({ server: z.string().max(2000), realm: Realm })

export const statusCommands = {
  /** `homeserverId` is the homeserver on screen, and `destination` the name as that has it. */
  'status.get': command(
    ByServer.extend({ homeserverId: z.int().nullish(), destination: z.string().nullish() }),
    ServerStatus,
  ),
  /** The user's homeservers, and the servers that are watched. */
  'status.monitored': command(z.null(), z.array(BriefStatus)),
  /** The servers that were last checked, newest first. */
  'status.recent': command(z.null(), z.array(BriefStatus)),
  /** Deletes the results that have a fault which can no longer be tested: those with these peers, or else the checks. */
  'status.forget': command(ByServer.extend({ peers: z.array(z.string()), isOfLog: z.boolean() }), z.null()),
}

export const statusEvents = {
  /** A test has ended, or a log was opened. */
  'status.changed': z.null(),
}
