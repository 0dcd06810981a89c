import type { OutageInput, OutageResult, OutageRun, PolicyName, Remedy } from '../../../shared/api/simulator.ts'
import { DEFAULT_SETTINGS } from '../../../shared/app/settings.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { HORIZON_MS } from '../../../shared/simulator/scenarios.ts'
import {
  CONDUWUIT_POLICY,
  DENDRITE_POLICY,
  synapseSenderPolicy,
  TUWUNEL_POLICY,
} from '../../core/backoff/homeserver-policies.ts'
import type { Policy } from '../../core/backoff/policy.ts'
import { drawPeer, playPeer, type PeerOutcome } from './outage-peer.ts'
import { seededRandom } from './random.ts'
import { curve, Tally, type Simulation } from './tally.ts'

const REMEDIES: readonly Remedy[] = ['none', 'reset', 'wake']
const MAX_CHARTED_FAILURES = 40

/** What all the peers did under one policy. */
class Trial {
  readonly name: PolicyName
  readonly policy: Policy
  readonly times = { none: noTimes(), reset: noTimes(), wake: noTimes() }
  readonly #intervalsByFailure: number[][] = []
  #failedAttempts = 0
  #gaveUp = 0

  constructor(name: PolicyName, policy: Policy) {
    this.name = name
    this.policy = policy
  }

  addRecovery(remedy: Remedy, { backAtMs, roomsAtMs }: PeerOutcome): void {
    this.times[remedy].back.push(backAtMs)
    this.times[remedy].rooms.push(...roomsAtMs)
  }

  addFailures({ intervalsMs }: PeerOutcome): void {
    this.#failedAttempts += intervalsMs.length
    if (intervalsMs.at(-1) === Infinity) this.#gaveUp++
    intervalsMs.slice(0, MAX_CHARTED_FAILURES).forEach((ms, n) => (this.#intervalsByFailure[n] ??= []).push(ms))
  }

  summary() {
    // Those who fail most often are those who drew the shortest intervals, so a median of few would mislead.
    const quorum = (this.#intervalsByFailure[0]?.length ?? 0) / 2
    const common = this.#intervalsByFailure.filter((all) => all.length >= quorum)
    const intervalsMs = common.map((all) => new Tally(all).percentile(50)).filter(Number.isFinite)
    return { policy: this.name, failedAttempts: this.#failedAttempts, gaveUp: this.#gaveUp, intervalsMs }
  }
}

function noTimes(): { back: number[]; rooms: number[] } {
  return { back: [], rooms: [] }
}

/** "My server was down; when does everyone reach me again?" Each peer is played on its own, as none affects another. */
export function* simulateOutage(input: OutageInput): Simulation<OutageResult> {
  const { outageMs, periodicWakeUp } = input
  const random = seededRandom(input.seed)
  const trials = [
    new Trial('synapse', synapseSenderPolicy(input.synapse)),
    new Trial('dendrite', DENDRITE_POLICY),
    new Trial('conduwuit', CONDUWUIT_POLICY),
    new Trial('tuwunel', TUWUNEL_POLICY),
  ]

  for (let index = 0; index < input.servers; index++) {
    const peer = drawPeer(random, input.messagesPerDay)
    const resetAtMs = random() < input.resetShare ? input.resetAfterMs : Infinity
    // A wake is a signed sweep, at a sweep's usual pace.
    const wokenAtMs = Math.round((index * SECOND_MS) / DEFAULT_SETTINGS.rate)

    for (const trial of trials) {
      const conditions = { outageMs, periodicWakeUp, policy: trial.policy }
      const unaided = playPeer(peer, conditions)
      const aided = (clearedAtMs: number) =>
        clearedAtMs < unaided.backAtMs ? playPeer(peer, { ...conditions, clearedAtMs }) : unaided
      trial.addFailures(unaided)
      trial.addRecovery('none', unaided)
      trial.addRecovery('reset', aided(resetAtMs))
      trial.addRecovery('wake', aided(wokenAtMs))
      yield
    }
  }

  const result: OutageResult = { simulated: true, scenario: 'outage', input, policies: [], runs: [] }
  for (const trial of trials) {
    result.policies.push(trial.summary())
    yield
  }
  for (const remedy of REMEDIES) {
    result.runs.push(...runsOf(remedy, trials))
    yield
  }
  return result
}

function runsOf(remedy: Remedy, trials: readonly Trial[]): OutageRun[] {
  const tallies = trials.map(({ name, times }) => ({
    policy: name,
    back: new Tally(times[remedy].back),
    rooms: new Tally(times[remedy].rooms),
  }))
  const untilMs = Math.max(...tallies.map(({ rooms }) => rooms.lastMs), SECOND_MS)
  return tallies.map(({ policy, back, rooms }) => ({
    policy,
    remedy,
    backMs: back.milestones(),
    caughtUpMs: rooms.milestones(),
    notBack: back.total - back.countBy(HORIZON_MS),
    roomsOwed: rooms.total,
    shareBack: curve(untilMs, (atMs) => back.shareBy(atMs)),
    roomsStillOwed: curve(untilMs, (atMs) => rooms.total - rooms.countBy(atMs)),
  }))
}
