import { z } from 'zod'
import { formatCount } from '../../../shared/basics/text.ts'
import { StoredCode } from '../../../shared/findings/codes.ts'
import { Assessment } from '../../../shared/history/assessment.ts'
import { Attempt, Step } from '../../../shared/history/attempt.ts'
import { Retry, Schedule } from '../../../shared/history/schedule.ts'
import { Sweep, SweepNetwork, SweepStop } from '../../../shared/sweep/sweep.ts'
import { LIMITS } from '../../core/files/limits.ts'

export const FORMAT = 'fedlens-recording'
/** Raised only for a change that an older Fedlens would misread. Readers ignore unknown fields. */
export const FORMAT_VERSION = 1

/** The pace has an entry for each second in which a server was started, so this is over three weeks of that. */
export const MAX_LIST_LENGTH = LIMITS.entries
export const TOO_LONG = `it has over ${formatCount(MAX_LIST_LENGTH)} entries, which is the limit`
const boundedList = <Entry extends z.ZodType>(entry: Entry) => z.array(entry).max(MAX_LIST_LENGTH, TOO_LONG)

const LAST_TIME = Date.UTC(10_000, 0)
const Time = z.number().min(0).max(LAST_TIME)
const retryTimes = { intervalMs: Time, nextAttemptAt: Time }

export const RecordedSweep = Sweep.pick({ name: true, realm: true, order: true, origin: true }).extend({
  deep: z.boolean().optional(),
  status: Sweep.shape.status.exclude(['running']),
  startedAt: Time,
  finishedAt: Time.nullable(),
  stops: boundedList(SweepStop.extend({ from: Time, to: Time })).nullish(),
  total: z.int().nonnegative(),
})
export type RecordedSweep = z.infer<typeof RecordedSweep>

export const RecordedNotices = boundedList(z.string())

const { findings, pace, pauses } = SweepNetwork.shape
export const RecordedNetwork = SweepNetwork.extend({
  findings: boundedList(findings.element),
  pace: boundedList(pace.element.extend({ at: Time })),
  pauses: boundedList(pauses.element.extend({ from: Time, to: Time.nullable() })),
})

export const RecordedDestination = z.object({
  server: z.string().min(1),
  listed: z.int().nonnegative(),
  hintMs: z.number().nonnegative(),
  deferred: z.boolean(),
  /** As the sweep found it. */
  schedule: Schedule.extend(retryTimes).nullable(),
  lastCause: StoredCode.nullish(),
  attempt: Attempt.omit({ server: true })
    .extend({
      startedAt: Time,
      finishedAt: Time,
      steps: boundedList(Step.extend({ startedAt: Time, finishedAt: Time })),
      retry: Retry.extend(retryTimes).nullable(),
      assessment: Assessment.extend({ problems: boundedList(Assessment.shape.problems.element) }).nullish(),
    })
    .nullable(),
})
export type RecordedDestination = z.infer<typeof RecordedDestination>

export function describeIssue(name: string, { issues: [issue] }: z.ZodError): string {
  return `${[name, ...(issue?.path ?? [])].join('.')} is not valid (${issue?.message ?? 'unknown shape'}).`
}

/** A sweep with all that it saw. Counts and phases are not in it: they follow from the attempts. */
export interface Recording {
  sweep: RecordedSweep
  notices: string[]
  /** Absent in a recording that was made without it. */
  network?: SweepNetwork
  /** In queue order. */
  destinations: RecordedDestination[]
}
