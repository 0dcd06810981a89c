import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { AssessedAttempt } from '../history/assessment.ts'
import { EXPORT_FORMATS } from '../sweep/export.ts'
import { Deferral, Sweep, SweepOrder, SweepResult, SweepTarget } from '../sweep/sweep.ts'
import { command } from './define.ts'

const ById = z.object({ id: z.int() })
const QueueIndex = z.int().nonnegative()
const Name = z.string().trim().min(1).max(200)

/** The commands that begin a sweep return once it is stored; `sweeps.progress` follows it. */
export const sweepCommands = {
  'sweeps.start': command(
    z.object({
      name: Name,
      targets: z.array(SweepTarget).min(1),
      notices: z.array(z.string()).default([]),
      order: SweepOrder.default('hints'),
      deep: z.boolean().default(false),
      realm: Realm.default('own'),
      ignoreBackoff: z.boolean().optional(),
    }),
    Sweep,
  ),
  'sweeps.startDemo': command(z.object({ deep: z.boolean() }).nullable(), Sweep),
  /** The servers that a sweep would defer if it began now. */
  'sweeps.deferrals': command(z.object({ realm: Realm }), z.array(Deferral)),
  'sweeps.again': command(ById.extend({ ignoreBackoff: z.boolean() }), Sweep),
  'sweeps.rerunWithoutHints': command(ById, Sweep),
  'sweeps.examineDeeply': command(ById, Sweep),
  'sweeps.resume': command(ById, Sweep),
  'sweeps.cancel': command(ById, z.null()),
  'sweeps.list': command(z.null(), z.array(Sweep)),
  /** `from` and `to` select a part of the queue, as in `slice`. Reading all of a large sweep blocks the main process. */
  'sweeps.get': command(ById.extend({ from: QueueIndex.optional(), to: QueueIndex.optional() }), SweepResult),
  'sweeps.attempt': command(ById.extend({ order: z.int() }), AssessedAttempt.nullable()),
  'sweeps.rename': command(ById.extend({ name: Name }), Sweep),
  /** Clears the retry schedule of each of its servers, and gives how many had one. */
  'sweeps.forgetSchedules': command(ById, z.int()),
  'sweeps.delete': command(ById, z.null()),

  /** Stores a recording as a new sweep. It sends nothing and touches no schedule. */
  'recordings.import': command(z.object({ file: z.string() }), Sweep),
  'recordings.export': command(
    z.object({ id: z.int(), format: z.enum(EXPORT_FORMATS) }),
    z.object({ text: z.string() }),
  ),
}

export const sweepEvents = {
  /** At most ten a second. Each destination replaces the one of the same `order`. */
  'sweeps.progress': SweepResult,
  /** A sweep began, ended, or was renamed, imported or deleted. */
  'sweeps.changed': z.null(),
}
