import type { Sweep } from '../../../shared/sweeps/sweep.ts'
import type { Recording } from '../../recordings/format.ts'
import { readRecording } from '../../recordings/read.ts'
import { attemptStore } from '../../store/attempts.ts'
import { untried } from '../../store/sweep-rows.ts'
import { sweepStore } from '../../store/sweeps.ts'
import type { Context } from '../app/context.ts'
import { readBytes, type ReadOptions } from '../inputs/read.ts'
import { countOutcomes } from '../sweeps/recorder.ts'

/** Reads a path, or standard input for `-`. */
export function readRecordingFile(file: string, options?: ReadOptions): Promise<Recording> {
  return readBytes(file, readRecording, options)
}

/** Stores all of a recording or none. Its attempts belong to no realm, so they enter no server's history. */
export function storeRecording(context: Context, { sweep, notices, network, destinations }: Recording): Sweep {
  const queue = destinations.map((destination, order) => ({ ...destination, order }))
  const counts = countOutcomes(queue.map((entry) => entry.attempt ?? untried(entry)))
  const name = sweep.name.trim() ? sweep.name : 'Unnamed'
  const attempts = context.use(attemptStore)

  const stored = context.transaction(() => {
    const created = context
      .use(sweepStore)
      .create(
        { ...sweep, name, deep: sweep.deep ?? false, imported: true, rerunOf: null, counts },
        notices,
        queue,
        null,
      )
    if (network) context.use(sweepStore).setNetwork(created.id, network)
    for (const { server, order, attempt } of queue) {
      if (attempt)
        attempts.add(
          { by: 'sweep', realm: null, sweepId: created.id, order },
          { ...attempt, server },
          attempt.assessment,
        )
    }
    return created
  })
  context.events.emit('sweeps.changed', null)
  return stored
}
