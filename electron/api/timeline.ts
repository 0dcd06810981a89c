import type { Handlers } from '../../shared/api/define.ts'
import type { timelineCommands } from '../../shared/api/homeservers.ts'
import type { Context } from '../core/app/context.ts'
import { failureStore, readingStore } from '../core/store/destination-history.ts'
import { failureTimeline } from '../features/homeserver/failure-timeline.ts'

export function timelineHandlers(context: Context): Handlers<typeof timelineCommands> {
  return {
    'timeline.get': ({ id, edges }) => failureTimeline(context, id, edges),
    'timeline.began': ({ id, ...span }) =>
      context.use(failureStore).beganIn(id, span, context.use(readingStore).lastAt(id) ?? 0),
    'timeline.readings': ({ id }) => context.use(readingStore).list(id),
  }
}
