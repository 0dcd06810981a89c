import type { Context } from '../core/app/context.ts'
import { manageHomeservers } from '../features/homeserver/connected-homeservers.ts'
import { watchForApp } from '../features/watch/homeserver/watch.ts'

/** The homeservers that the interface is connected to, each of which is also watched. */
export const connections = (context: Context) => manageHomeservers(context, watchForApp)
