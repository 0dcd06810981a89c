import { z } from 'zod'
import { Failure, FailureTimeline, Span } from '../homeserver/timeline.ts'
import { command } from './define.ts'

const Id = z.object({ id: z.int() })
const Edges = z
  .array(z.number())
  .min(2)
  .max(1000)
  .refine((edges) => edges.every((edge, index) => edge > (edges[index - 1] ?? -Infinity)), 'The edges must rise.')

export const timelineCommands = {
  /** A homeserver's failing destinations, in the slots of time between `edges`. */
  'timeline.get': command(Id.extend({ edges: Edges }), FailureTimeline),
  /** The failures that began in a span, in order. */
  'timeline.began': command(Id.extend(Span.shape), z.array(Failure)),
  /** When a homeserver was being read. */
  'timeline.readings': command(Id, z.array(Span)),
}
