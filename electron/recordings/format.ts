import { z } from 'zod'
import { Assessment } from '../../shared/history/assessment.ts'
import { Attempt, Step } from '../../shared/history/attempt.ts'
import { Retry, Schedule } from '../../shared/history/schedule.ts'
import { SweepNetwork } from '../../shared/sweeps/network.ts'
import { Sweep } from '../../shared/sweeps/sweep.ts'

export const FORMAT = 'fedlens-recording'
/** Raised only for a change that an older Fedlens would misread. It passes over fields that it does not know. */
export const FORMAT_VERSION = 1

const LAST_TIME = Date.UTC(10_000, 0)
const Time = z.number().min(0).max(LAST_TIME)
const retryTimes = { intervalMs: Time, nextAttemptAt: Time }

export const RecordedSweep = Sweep.pick({ name: true, realm: true, order: true, origin: true }).extend({
  deep: z.boolean().optional(),
  status: Sweep.shape.status.exclude(['running']),
  startedAt: Time,
  finishedAt: Time.nullable(),
  total: z.int().min(1),
})
export type RecordedSweep = z.infer<typeof RecordedSweep>

const { pace, pauses } = SweepNetwork.shape
export const RecordedNetwork = SweepNetwork.extend({
  pace: z.array(pace.element.extend({ at: Time })),
  pauses: z.array(pauses.element.extend({ from: Time, to: Time.nullable() })),
})

export const RecordedDestination = z.object({
  server: z.string().min(1).max(1000),
  listed: z.int().nonnegative(),
  hintMs: z.number().nonnegative(),
  deferred: z.boolean(),
  /** As the sweep found it. */
  schedule: Schedule.extend(retryTimes).nullable(),
  attempt: Attempt.omit({ server: true })
    .extend({
      startedAt: Time,
      finishedAt: Time,
      steps: z.array(Step.extend({ startedAt: Time, finishedAt: Time })),
      retry: Retry.extend(retryTimes).nullable(),
      assessment: Assessment.nullish(),
    })
    .nullable(),
})
export type RecordedDestination = z.infer<typeof RecordedDestination>

/** A sweep with all that it saw. Counts and phases are not in it: they follow from the attempts. */
export interface Recording {
  sweep: RecordedSweep
  notices: string[]
  /** Absent in a recording that was made without it. */
  network?: SweepNetwork
  /** In queue order. */
  destinations: RecordedDestination[]
}
