import { z } from 'zod'
import { LIMITS } from '../simulator/scenarios.ts'
import { command } from './define.ts'

const within = ({ min, max }: { min: number; max: number }) => z.number().min(min).max(max)
const Share = z.number().min(0).max(1)

const Common = z.object({
  seed: within(LIMITS.seed).int(),
  servers: within(LIMITS.servers).int(),
  messagesPerDay: within(LIMITS.messagesPerDay),
  synapse: z.object({
    minMs: within(LIMITS.intervalMs),
    multiplier: within(LIMITS.multiplier),
    maxMs: within(LIMITS.intervalMs),
  }),
})

export const OutageInput = Common.extend({
  outageMs: within(LIMITS.outageMs),
  /** The share of admins who reset their backoff when asked, and how long after the outage. */
  resetShare: Share,
  resetAfterMs: within(LIMITS.resetAfterMs),
  periodicWakeUp: z.boolean(),
})
export type OutageInput = z.infer<typeof OutageInput>

export const JoinInput = Common.extend({
  deadShare: Share,
  concurrency: within(LIMITS.concurrency).int(),
  timeoutMs: within(LIMITS.timeoutMs),
  /** A stored sweep, whose servers replace those that `servers`, `deadShare` and `timeoutMs` would make. */
  sweepId: z.int().nullable(),
  /** Replaces that sweep's hints with a week for each dead server. */
  assumeHints: z.boolean(),
})
export type JoinInput = z.infer<typeof JoinInput>

/** Milliseconds until half, 90%, 99% and all of something had happened; null if not within the week. */
const Time = z.number().nullable()
export const Milestones = z.object({ p50: Time, p90: Time, p99: Time, all: Time })
export type Milestones = z.infer<typeof Milestones>

/** Values at evenly spaced times. The curves of one chart have the same times. */
export const SimulatedCurve = z.array(z.object({ atMs: z.number(), value: z.number() }))
export type SimulatedCurve = z.infer<typeof SimulatedCurve>

export const PolicyName = z.enum(['synapse', 'dendrite', 'conduwuit', 'tuwunel'])
export type PolicyName = z.infer<typeof PolicyName>

export const OutageRemedy = z.enum(['none', 'reset', 'wake'])
export type OutageRemedy = z.infer<typeof OutageRemedy>

/** Times count from the end of the outage. */
export const OutageRun = z.object({
  policy: PolicyName,
  remedy: OutageRemedy,
  backMs: Milestones,
  caughtUpMs: Milestones,
  notBack: z.int(),
  roomsOwed: z.int(),
  shareBack: SimulatedCurve,
  roomsStillOwed: SimulatedCurve,
})
export type OutageRun = z.infer<typeof OutageRun>

const PolicySummary = z.object({
  policy: PolicyName,
  failedAttempts: z.int(),
  gaveUp: z.int(),
  /** The median interval after the first failure, the second, and so on. */
  intervalsMs: z.array(z.number()),
})
type PolicySummary = z.infer<typeof PolicySummary>

export const OutageResult = z.object({
  simulated: z.literal(true),
  scenario: z.literal('outage'),
  input: OutageInput,
  policies: z.array(PolicySummary),
  runs: z.array(OutageRun),
})
export type OutageResult = z.infer<typeof OutageResult>

export const HintHonesty = z.enum(['honest', 'none', 'lying'])
export type HintHonesty = z.infer<typeof HintHonesty>

/** Where the hints of the `honest` run come from. With `none`, it is the same as the run without hints. */
export const HintSource = z.enum(['generated', 'sweep', 'assumed', 'none'])
export type HintSource = z.infer<typeof HintSource>

/** Times count from the join. */
const JoinRun = z.object({
  hints: HintHonesty,
  reachedMs: Milestones,
  deadAttempts: z.int(),
  shareReached: SimulatedCurve,
  deadAttemptsSoFar: SimulatedCurve,
})
type JoinRun = z.infer<typeof JoinRun>

export const JoinResult = z.object({
  simulated: z.literal(true),
  scenario: z.literal('join'),
  input: JoinInput,
  live: z.int(),
  dead: z.int(),
  /** The servers that the sweep deferred or did not try. No figure includes them. */
  leftOut: z.int(),
  hintSource: HintSource,
  notices: z.array(z.string()),
  runs: z.array(JoinRun),
})
export type JoinResult = z.infer<typeof JoinResult>

/** A scenario runs once at a time: starting it again abandons the run before. */
export const simulatorCommands = {
  'simulator.outage': command(OutageInput, OutageResult),
  'simulator.join': command(JoinInput, JoinResult),
  'simulator.abandon': command(z.object({ scenario: z.enum(['outage', 'join']) }), z.null()),
}
