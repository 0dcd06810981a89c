import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { countOutcomes, type Sweep } from '../../../shared/sweep/sweep.ts'
import { bulkWrites, letOthersWrite } from '../../core/app/bulk-writes.ts'
import type { Context } from '../../core/app/context.ts'
import { readBytes, type ReadOptions } from '../../core/files/bytes.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { hiddenSweepStore, sweepStore, untriedDestination } from '../../core/store/sweeps.ts'
import { discardLeftovers, discardSweep } from '../sweep/stored.ts'
import type { RecordedDestination, Recording } from './format.ts'
import { BATCH_SIZE, readRecording, type DestinationSink } from './read.ts'

/** The part of a recording that is stored so far, in a hidden sweep. */
interface PartialImport extends Pick<Sweep, 'total' | 'counts'> {
  id: number | null
}

const emptyImport = (): PartialImport => ({ id: null, total: 0, counts: countOutcomes([]) })

/** Reads a path, or standard input for `-`. */
export function readRecordingFile(file: string, options?: ReadOptions): Promise<Recording> {
  return readBytes(file, (bytes) => readRecording(bytes), options)
}

/** Stores a file's recording as it is read, so that it is never all in memory. */
export function importRecording(context: Context, file: string, options?: ReadOptions): Promise<Sweep> {
  return inParts(context, (sink) => readBytes(file, (bytes) => readRecording(bytes, sink), options))
}

/** For a recording that is already read, while other processes may want to write. */
export function storeRecordingInParts(context: Context, recording: Recording): Promise<Sweep> {
  return inParts(context, async (sink) => {
    const destinations = [...recording.destinations]
    while (destinations.length > BATCH_SIZE) {
      sink.take(destinations.splice(0, BATCH_SIZE))
      await Promise.all([sink.ready(), letOthersWrite()])
    }
    return { ...recording, destinations }
  })
}

/**
 * Stores what `feed` gives in short transactions, so that neither the event loop nor the write lock is held for
 * long. The sweep appears with the last of them, or never.
 */
async function inParts(context: Context, feed: (sink: DestinationSink) => Promise<Recording>): Promise<Sweep> {
  await discardLeftovers(context)
  let partial = emptyImport()
  function take(destinations: RecordedDestination[]): void {
    if (context.signal.aborted) throw new FedlensError('failed', 'Fedlens closed before the recording was stored.')
    partial = context.transaction(() => extend(context, partial, destinations))
  }

  try {
    return await context.use(bulkWrites)(async (rest) => {
      const remainder = await feed({ take, ready: () => rest(partial.total) })
      return storeRecording(context, remainder, partial)
    })
  } catch (error) {
    await abandon(context, partial)
    throw error
  }
}

/** Only logs its own failure, so that the import's error is reported. `discardLeftovers` tries again next time. */
async function abandon(context: Context, { id }: PartialImport): Promise<void> {
  try {
    if (id !== null) await discardSweep(context, id)
  } catch (error) {
    context.log(`A failed import was not removed: ${messageOf(error)}`)
  }
}

/** Stores a recording, or the part that `partial` lacks, in one transaction. */
export function storeRecording(context: Context, recording: Recording, partial = emptyImport()): Sweep {
  const { sweep, notices, network, destinations } = recording
  const name = sweep.name.trim() ? sweep.name : 'Unnamed'
  const stored = context.transaction(() => {
    const { id, counts } = extend(context, partial, destinations)
    const { deep = false, stops = null } = sweep
    const whole = { id, ...sweep, name, deep, stops, imported: true, rerunOf: null, counts }
    context.use(hiddenSweepStore).reveal(whole, notices)
    if (network) context.use(sweepStore).setNetwork(id, network)
    return whole
  })
  context.events.emit('sweeps.changed', null)
  return stored
}

/** The attempts belong to no realm, so they enter no server's history. */
function extend(
  context: Context,
  partial: PartialImport,
  destinations: RecordedDestination[],
): PartialImport & { id: number } {
  const [hidden, attempts, now] = [context.use(hiddenSweepStore), context.use(attemptStore), context.clock.now()]
  const id = partial.id ?? hidden.begin({ pid: process.pid, heartbeatAt: now })
  if (!hidden.keepAlive(id, now))
    throw new FedlensError(
      'failed',
      'Another Fedlens process removed this import, because the import seemed to have stopped. Import the recording again.',
    )

  const queue = destinations.map((destination, index) => ({ ...destination, order: partial.total + index }))
  context.use(sweepStore).enqueue(id, queue)
  const counts = { ...partial.counts }
  for (const entry of queue) {
    const { server, order, attempt } = entry
    counts[(attempt ?? untriedDestination(entry)).outcome]++
    if (attempt)
      attempts.add({ by: 'sweep', realm: null, sweepId: id, order }, { ...attempt, server }, attempt.assessment)
  }
  return { id, total: partial.total + queue.length, counts }
}
