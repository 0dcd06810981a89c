import { z } from 'zod'
import { Realm } from './realm.ts'

const Count = { done: z.int(), total: z.int() }

/** What a task does, and how far it has come. */
export const TaskState = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('reset'), homeserverId: z.int(), ...Count }),
  z.object({ kind: z.literal('sweep'), sweepId: z.int(), name: z.string(), ...Count }),
  /** `share` is the part of the file read so far, from 0 to 1. */
  z.object({ kind: z.enum(['read', 'import']), handle: z.string(), name: z.string(), share: z.number() }),
  z.object({ kind: z.literal('room'), room: z.string(), realm: Realm, doing: z.string() }),
])
export type TaskState = z.infer<typeof TaskState>

/** Long work in the main process, which the window shows on every screen. */
export const Task = TaskState.and(z.object({ id: z.string(), isStopping: z.boolean() }))
export type Task = z.infer<typeof Task>
