import { SECOND_MS } from '../../../shared/basics/time.ts'
import { hasTrait, isOneOf, type Code, type StoredCode } from '../../../shared/findings/codes.ts'
import type { Network } from '../../core/net/network.ts'
import { attribute, RETRY, withoutRetry, type Attribution, type RetryRequest } from './attribution.ts'
import { NO_CHANCES } from './congestion.ts'
import { CurrentFacts, type AttributionContext, type FailedAttempt } from './facts.ts'
import { isInstant, isMissingTestName, symptomOf, type AttemptFailures, type UnconfirmedFailure } from './failures.ts'
import { NetworkMonitor, type NetworkMonitorOptions } from './monitor.ts'
import type { NetworkPath } from './paths.ts'
import { FailurePatterns } from './patterns.ts'

export interface AttributorOptions extends NetworkMonitorOptions {
  /** How many servers the sweep has. Null for checks. */
  listLength: number | null
  /** The user's homeserver cannot reach these servers either. */
  homeserverFailsToo: boolean
}

interface PendingAttempt extends FailedAttempt {
  server: string
  /** How many attempts had ended when this one did. */
  position: number
  /** It began during an outage, to see whether that is over, so it does not use up one of the server's retries. */
  isOutageProbe: boolean
  resolve: (answer: Attribution | RetryRequest) => void
  reject: (error: unknown) => void
}

const TICK_MS = 100
const MAX_SHORT_LIST = 20
/** How long a failure waits for the others: in a short list, and in a long list once it has its control servers. */
const WAIT = { shortListMs: 2 * SECOND_MS, longListAttempts: 250 }
const MAX_REPEATED_STEPS = 4
const FIRST_ATTEMPT = { retries: [], chances: NO_CHANCES }

/** A quick probe sends nothing past a bad certificate, and so has not seen the server's date. */
const needsDate = ({ symptom, failure }: UnconfirmedFailure) =>
  symptom === 'out-of-date' && failure.refusedCertificate !== undefined

/** Applies attribution.ts to each failed attempt, and does what the rules ask for until they give an answer. */
export class Attributor {
  readonly monitor: NetworkMonitor
  readonly #options: AttributorOptions
  readonly #context: AttributionContext
  /** The rules are applied to these at every tick. */
  readonly #active = new Set<PendingAttempt>()
  /** These wait for the other servers' results. */
  readonly #waiting = new Set<PendingAttempt>()
  /** By server, for those that are being retried. */
  readonly #nextAttempts = new Map<string, Pick<FailedAttempt, 'retries' | 'chances'>>()
  #endedCount = 0
  #batchStartedAt = -Infinity
  #isDrained = false
  #cancelTick: () => void

  constructor(options: AttributorOptions) {
    const { clock, listLength, homeserverFailsToo, timeoutMs, proxyVariable } = options
    const isLongList = (listLength ?? 0) > MAX_SHORT_LIST
    this.#options = options
    this.monitor = new NetworkMonitor({
      ...options,
      onNewPath: () => this.#wakeAll(),
      onError: (error) => this.#fail(error),
    })
    this.#context = {
      monitor: this.monitor,
      patterns: new FailurePatterns(isLongList),
      mode: listLength === null ? 'check' : 'sweep',
      isLongList,
      homeserverFailsToo,
      mayNeedProxy: proxyVariable !== null,
      timeoutMs,
    }
    this.#cancelTick = clock.after(TICK_MS, () => this.#tick())
  }

  get isLongList(): boolean {
    return this.#context.isLongList
  }

  /** Makes attempts at one server until one of them has an attribution. A sweep paces its own retries, with `begin`. */
  async run<Value extends { failures: AttemptFailures }>(
    network: Network,
    server: string,
    attempt: () => Promise<Value>,
  ): Promise<Value & { attribution: Attribution }> {
    this.monitor.attach(network)
    for (;;) {
      const finish = this.begin(server)
      const value = await attempt()
      const answer = network.isClosed ? null : await finish(value.failures)
      if (answer && answer.kind !== 'retry') return { ...value, attribution: answer }
      // What a cancelled attempt returns means nothing.
      if (network.isClosed) return { ...value, attribution: { kind: 'server', isConfirmed: false } }
    }
  }

  /** Call this as an attempt begins, and the function that it returns as the attempt ends. */
  begin(server: string): (failures: AttemptFailures) => Promise<Attribution | RetryRequest> {
    const { clock } = this.#options
    const isSweep = this.#context.mode === 'sweep'
    const [startedAt, isOutageProbe] = [clock.now(), isSweep && this.monitor.isInOutage]
    this.#isDrained = false
    return (failures) => {
      const position = ++this.#endedCount
      const { retries, chances } = this.#nextAttempts.get(server) ?? FIRST_ATTEMPT
      if (failures.unconfirmed.length === 0 && !failures.reported) {
        // It failed under congestion and answers now, so the congestion does make working servers fail.
        if (chances.size > 0) this.monitor.recordOverload('link')
        this.#nextAttempts.delete(server)
        return Promise.resolve({ kind: 'server', isConfirmed: true })
      }
      if (this.#context.patterns.add(failures)) this.#wakeAll()
      const attempt = { ...failures, startedAt, finishedAt: clock.now(), retries, chances }
      return new Promise((resolve, reject) => {
        const pending = { ...attempt, repeat: null, mayWait: isSweep, server, position, isOutageProbe, resolve, reject }
        this.#active.add(pending)
        this.monitor.detectSleep()
        this.#advance(pending)
      })
    }
  }

  /** No attempt is running or queued, so there are no more results to wait for. */
  drain(): void {
    this.#isDrained = true
  }

  /** Attempts that have no attribution yet are told to retry. */
  close(): void {
    this.#cancelTick()
    this.monitor.listener = null
    for (const pending of this.#takeAll()) pending.resolve(RETRY)
    this.#options.client.close()
  }

  #tick(): void {
    this.#cancelTick = this.#options.clock.after(TICK_MS, () => this.#tick())
    try {
      this.monitor.tick()
      this.#endLongWaits()
      for (const pending of this.#active) this.#advance(pending)
    } catch (error) {
      this.#fail(error)
    }
  }

  #advance(pending: PendingAttempt): void {
    const { monitor } = this
    const facts = new CurrentFacts(pending, this.#context)
    const step = attribute(facts)
    switch (step.kind) {
      case 'probe-controls':
        for (const path of facts.unprobedPaths) monitor.probe(path, monitor.probeIntervalMs / 2)
        break
      case 'find-nxdomain-redirects': {
        const name = pending.unconfirmed.find(({ isAddressUnverified }) => isAddressUnverified)?.name ?? ''
        monitor.findNxdomainRedirects(name).catch(pending.reject)
        break
      }
      case 'ask-date':
        this.#startRepeat(pending, [])
        break
      case 'repeat-failed-steps':
        this.#startRepeat(pending, facts.controlPaths)
        break
      case 'wait-for-others':
        this.#active.delete(pending)
        this.#waiting.add(pending)
        break
      case 'pause':
        monitor.pauseUntilAnswer(step.problem)
        this.#wakeAll()
        this.#retry(pending, { kind: 'retry', problem: step.problem })
        break
      case 'disable-ipv6':
        monitor.disableIpv6(step.problem)
        this.#nextAttempts.delete(pending.server)
        this.#answer(pending, RETRY)
        break
      case 'retry':
        if (step.reason === 'congestion') pending.chances = facts.congestion?.chances ?? NO_CHANCES
        this.#retry(pending, step)
        break
      case 'local':
        this.#nextAttempts.delete(pending.server)
        this.#answer(pending, { kind: 'local', problem: monitor.withProxyAdvice(step.problem) })
        break
      case 'server':
        this.#nextAttempts.delete(pending.server)
        this.#answer(pending, step)
        break
    }
  }

  #retry(pending: PendingAttempt, retry: RetryRequest): void {
    const { server, retries, chances, isOutageProbe } = pending
    if (retry.problem) this.monitor.confirmOutages()
    if (!isOutageProbe) this.#nextAttempts.set(server, { retries: [...retries, retry], chances })
    this.#answer(pending, retry)
  }

  #answer(pending: PendingAttempt, answer: Attribution | RetryRequest): void {
    this.#active.delete(pending)
    pending.resolve(answer.kind === 'retry' && pending.hasStatedWait ? withoutRetry(answer) : answer)
  }

  /** Repeats start in batches, so that many share one control probe on each path. An attempt that misses one waits for the next. */
  #startRepeat(pending: PendingAttempt, controlPaths: readonly NetworkPath[]): void {
    if (pending.repeat) return
    const now = this.#options.clock.now()
    if (now - this.#batchStartedAt >= this.monitor.probeIntervalMs / 2) this.#batchStartedAt = now
    const batchAgeMs = now - this.#batchStartedAt
    if (batchAgeMs > TICK_MS / 2) return

    const startedAt = this.#batchStartedAt
    pending.repeat = { startedAt, result: 'running' }
    for (const path of controlPaths) this.monitor.probe(path, batchAgeMs + 1)
    const steps = pending.unconfirmed.filter((failed) => isInstant(failed) || needsDate(failed))
    Promise.all(steps.slice(0, MAX_REPEATED_STEPS).map((failed) => this.#failsAgain(failed))).then((results) => {
      pending.repeat = { startedAt, result: results.every(Boolean) ? 'reproduced' : 'not-reproduced' }
    }, pending.reject)
  }

  async #failsAgain(failed: UnconfirmedFailure): Promise<boolean> {
    const { client } = this.#options
    const { endpoint, name } = failed
    const lookUp = () => client.lookUp(name, /^_.*\._tcp\./.test(name) ? 'srv' : 'addresses')
    const { failure, skewMs } = await (endpoint ? client.handshake(endpoint) : lookUp())
    failed.skewMs ??= skewMs
    if (failure?.cause === 'local.out-of-sockets') return true
    this.monitor.recordSignal(endpoint ? 'link repeat' : 'resolver repeat', failure === null)
    // The first failure was instant. A timeout is another failure, which a second outage may have caused.
    return failure !== null && symptomOf(failure) !== 'timeout'
  }

  #endLongWaits(): void {
    const isSweepOver = this.#isDrained && this.#active.size === 0
    for (const pending of this.#waiting) {
      if (!isSweepOver && !this.#hasWaitedEnough(pending)) continue
      pending.mayWait = false
      this.#waiting.delete(pending)
      this.#active.add(pending)
    }
  }

  #hasWaitedEnough({ finishedAt, position, unconfirmed }: PendingAttempt): boolean {
    if (!this.isLongList) return this.#options.clock.now() - finishedAt > WAIT.shortListMs
    if (this.#endedCount - position <= WAIT.longListAttempts) return false
    return unconfirmed.every((failed) => this.monitor.controls.has(failed.path) || isMissingTestName(failed))
  }

  #wakeAll(): void {
    for (const pending of this.#waiting) this.#active.add(pending)
    this.#waiting.clear()
  }

  #takeAll(): PendingAttempt[] {
    const all = [...this.#active, ...this.#waiting]
    this.#active.clear()
    this.#waiting.clear()
    return all
  }

  #fail(error: unknown): void {
    for (const pending of this.#takeAll()) pending.reject(error)
  }
}

/** These stop a request before HTTP, but the name itself or an answer that did arrive shows them. */
const NEVER_LOCAL: readonly Code[] = [
  'name.invalid',
  'name.unsupported',
  'well-known.inconsistent',
  'well-known.invalid',
  'well-known.redirect-loop',
  'srv.unavailable',
  'srv.target-is-alias',
  'tls.expiring-soon',
]

/** Whether a failed connection or lookup on this computer's network could have produced a finding. */
const mayHaveLocalCause = (code: StoredCode) =>
  (hasTrait(code, 'before-http') && !isOneOf(code, ...NEVER_LOCAL)) || isOneOf(code, 'delegation.missing', 'http.slow')

/** Whether the server is blamed for this root cause only because there was no control server to compare with. */
export function staysUnconfirmed(attribution: Attribution, rootCause: StoredCode | null): boolean {
  if (attribution.kind !== 'server' || attribution.isConfirmed) return false
  return rootCause !== null && mayHaveLocalCause(rootCause)
}

export const WHY_UNCONFIRMED =
  "no working server could be tried on the same port and IP version, so this computer's own network may be the cause"
