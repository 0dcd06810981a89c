import type { Handlers } from '../../shared/api/define.ts'
import type { timelineCommands } from '../../shared/api/timeline.ts'
import type { Context } from '../core/app/context.ts'
import { failureStore } from '../core/store/failures.ts'
import { readingStore } from '../core/store/readings.ts'
import { failureTimeline } from '../features/homeserver/timeline.ts'

export function timelineHandlers(context: Context): Handlers<typeof timelineCommands> {
  return {
    'timeline.get': ({ id, edges }) => failureTimeline(context, id, edges),
    'timeline.began': ({ id, ...span }) =>
      context.use(failureStore).beganIn(id, span, context.use(readingStore).lastAt(id) ?? 0),
    'timeline.readings': ({ id }) => context.use(readingStore).list(id),
  }
}
