import type { OutageInput, OutageResult, OutageRun, PolicyName, OutageRemedy } from '../../../shared/api/simulator.ts'
import { DEFAULT_SETTINGS } from '../../../shared/app/settings.ts'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { HORIZON_MS, IGNORES_WAKE } from '../../../shared/simulator/scenarios.ts'
import {
  CONDUWUIT_POLICY,
  DENDRITE_POLICY,
  synapseSenderPolicy,
  TUWUNEL_POLICY,
  type BackoffPolicy,
  type Random,
} from '../../core/backoff/policy.ts'
import type { BackoffResult } from '../../core/backoff/schedule.ts'
import { MemoryRooms, MemorySenderStore } from '../../core/sender/in-memory.ts'
import type { Pdu, TransactionTransport } from '../../core/sender/ports.ts'
import { FederationSender } from '../../core/sender/sender.ts'
import { drawSeed, exponential, logUniform, seededRandom } from './random.ts'
import { curve, TimeDistribution, type Simulation } from './statistics.ts'
import { VirtualClock } from './virtual-clock.ts'

const REMEDIES: readonly OutageRemedy[] = ['none', 'reset', 'wake']
const MAX_CHARTED_FAILURES = 40

/** What all the peers did under one policy. */
class PolicyTrial {
  readonly name: PolicyName
  readonly policy: BackoffPolicy
  readonly times = { none: noTimes(), reset: noTimes(), wake: noTimes() }
  readonly #intervalsByFailure: number[][] = []
  #failedAttempts = 0
  #gaveUp = 0

  constructor(name: PolicyName, policy: BackoffPolicy) {
    this.name = name
    this.policy = policy
  }

  addRecovery(remedy: OutageRemedy, { backAtMs, roomsAtMs }: PeerOutcome): void {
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
    const intervalsMs = common.map((all) => new TimeDistribution(all).percentile(50)).filter(Number.isFinite)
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
    new PolicyTrial('synapse', synapseSenderPolicy(input.synapse)),
    new PolicyTrial('dendrite', DENDRITE_POLICY),
    new PolicyTrial('conduwuit', CONDUWUIT_POLICY),
    new PolicyTrial('tuwunel', TUWUNEL_POLICY),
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
      trial.addRecovery('wake', trial.name === IGNORES_WAKE ? unaided : aided(wokenAtMs))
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

function runsOf(remedy: OutageRemedy, trials: readonly PolicyTrial[]): OutageRun[] {
  const tallies = trials.map(({ name, times }) => ({
    policy: name,
    back: new TimeDistribution(times[remedy].back),
    rooms: new TimeDistribution(times[remedy].rooms),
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

const US = 'us'
const PEER = 'peer'
const MEMBERS = [US, PEER]
const ROOM_IDS = Array.from({ length: 20 }, (_, n) => `!${n}`)
const SUCCESS: BackoffResult = { kind: 'success' }
const FAILURE: BackoffResult = { kind: 'failure' }

/** Another server, which goes on sending to ours through the outage. */
interface OutagePeer {
  /** Its traffic is the same under every policy and remedy, so that nothing else differs between the runs. */
  trafficSeed: number
  jitterSeed: number
  messageGapMs: number
  rooms: number
  transactionMs: number
}

interface OutageConditions {
  outageMs: number
  policy: BackoffPolicy
  periodicWakeUp: boolean
  /** When, after the outage, a reset or a request from us clears the peer's backoff. */
  clearedAtMs?: number
}

/** Times count from the end of the outage; Infinity is not within the horizon. */
interface PeerOutcome {
  /** The first delivery; 0 for a peer that had nothing undelivered. */
  backAtMs: number
  /** When each room that was undelivered at the end of the outage arrived. */
  roomsAtMs: number[]
  /** The interval after each failure. */
  intervalsMs: number[]
}

function drawPeer(random: Random, medianMessagesPerDay: number): OutagePeer {
  return {
    trafficSeed: drawSeed(random),
    jitterSeed: drawSeed(random),
    messageGapMs: DAY_MS / logUniform(random, medianMessagesPerDay / 10, medianMessagesPerDay * 10),
    rooms: Math.floor(logUniform(random, 1, ROOM_IDS.length + 1)),
    transactionMs: Math.round(logUniform(random, 100, 2000)),
  }
}

/** Runs the peer's sender from the start of our outage until it has delivered what was waiting at the end of it. */
function playPeer(peer: OutagePeer, { outageMs, policy, periodicWakeUp, clearedAtMs }: OutageConditions): PeerOutcome {
  const clock = new VirtualClock(-outageMs)
  const store = new MemorySenderStore()
  const rooms = new MemoryRooms()
  const outcome: PeerOutcome = { backAtMs: Infinity, roomsAtMs: [], intervalsMs: [] }
  let undelivered: Pdu[] = []

  const transport: TransactionTransport = ({ pdus }, done) => {
    clock.after(peer.transactionMs, () => {
      if (clock.now() <= 0) {
        done(FAILURE)
        outcome.intervalsMs.push(store.schedule(US)?.intervalMs ?? 0)
        return
      }
      outcome.backAtMs = Math.min(outcome.backAtMs, clock.now())
      undelivered = undelivered.filter((room) => {
        const arrived = pdus.some((pdu) => pdu.roomId === room.roomId && pdu.streamOrdering >= room.streamOrdering)
        if (arrived) outcome.roomsAtMs.push(clock.now())
        return !arrived
      })
      done(SUCCESS)
    })
  }
  const random = seededRandom(peer.jitterSeed)
  const sender = new FederationSender({
    serverName: PEER,
    clock,
    random,
    policy,
    transport,
    store,
    rooms,
    periodicWakeUp,
  })

  const traffic = seededRandom(peer.trafficSeed)
  const awaitMessage = () => clock.after(Math.ceil(exponential(traffic, peer.messageGapMs)), sendMessage)
  function sendMessage() {
    const roomId = ROOM_IDS[Math.floor(traffic() * peer.rooms)] ?? ''
    rooms.setServers(roomId, MEMBERS)
    sender.notifyNewEvent(rooms.append(roomId, PEER))
    awaitMessage()
  }

  awaitMessage()
  clock.advanceTo(0)
  undelivered = store.undelivered(US)
  if (undelivered.length === 0) return { ...outcome, backAtMs: 0 }

  if (clearedAtMs !== undefined) clock.after(clearedAtMs, () => sender.notifyServerUp(US))
  while (undelivered.length > 0 && clock.step(HORIZON_MS));
  outcome.roomsAtMs.push(...undelivered.map(() => Infinity))
  return outcome
}
