// Works out the facts about a failed attempt. attribution.ts says what each of them means.
import { HOUR_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { AttemptFacts, RetryRequest } from './attribution.ts'
import { estimateChances, NO_CHANCES, type Chances } from './congestion.ts'
import { explainsAttempt, type ControlProbe } from './control-probe.ts'
import {
  isInstant,
  isMissingTestName,
  type AttemptFailures,
  type FailureSymptom,
  type UnconfirmedFailure,
} from './failures.ts'
import type { NetworkMonitor } from './monitor.ts'
import { isOverIpv6, portOf, scopeOf, type NetworkPath } from './paths.ts'
import type { FailurePatterns } from './patterns.ts'
import { LOCAL_PROBLEMS, type LocalProblem } from './problems.ts'

export interface FailedAttempt extends AttemptFailures {
  startedAt: number
  finishedAt: number
  /** Why each earlier attempt at this server did not count. */
  retries: readonly RetryRequest[]
  /** From the earlier attempts that ran under congestion. */
  chances: Chances
  /** Its failed steps, tried once more. A control probe starts at the same moment, or a second short outage could go unseen. */
  repeat: { startedAt: number; result: 'running' | 'reproduced' | 'not-reproduced' } | null
  /** It may still wait for the other servers' results. */
  mayWait: boolean
}

/** What all the attempts of one sweep or check share. */
export interface AttributionContext {
  monitor: NetworkMonitor
  patterns: FailurePatterns
  mode: AttemptFacts['mode']
  isLongList: boolean
  homeserverFailsToo: boolean
  /** The environment names a proxy that Fedlens was not given. */
  mayNeedProxy: boolean
  timeoutMs: number
}

/** After this many inconclusive control probes, an attempt stops waiting for a better one. */
const MAX_INCONCLUSIVE = 5
const REDIRECT_TEST_LIFETIME_MS = 2 * SECOND_MS

const isNoConnection = (symptom: FailureSymptom) => symptom === 'timeout' || symptom === 'refused'
const lasting = (problem: LocalProblem) => ({ problem, mayBeOutage: false })

/** The facts at one moment. Each is worked out only when a rule reads it, since most attempts stop at an early rule. */
export class CurrentFacts implements AttemptFacts {
  /** The paths whose control probes apply to this attempt, and those that still lack a probe after it. */
  readonly controlPaths: NetworkPath[]
  readonly unprobedPaths: NetworkPath[]
  /** From the attempt's start, up to the first probe on each of those paths after its end. */
  readonly #probes: ControlProbe[]
  readonly #attempt: FailedAttempt
  readonly #failures: readonly UnconfirmedFailure[]
  readonly #context: AttributionContext
  readonly #monitor: NetworkMonitor

  constructor(attempt: FailedAttempt, context: AttributionContext) {
    this.#attempt = attempt
    this.#failures = attempt.unconfirmed
    this.#context = context
    this.#monitor = context.monitor

    this.controlPaths = this.#monitor.controls.pathsToProbe(this.#failures.map(({ path }) => path))
    const since = this.#monitor.probesSince(attempt.startedAt)
    const endedAt = attempt.repeat?.startedAt ?? attempt.finishedAt
    const closing = this.controlPaths.map((path) =>
      since
        .filter((probe) => probe.path === path && probe.startedAt >= endedAt)
        .find(({ result }, index) => result?.kind !== 'inconclusive' || index >= MAX_INCONCLUSIVE),
    )
    const until = Math.max(...closing.map((probe) => probe?.startedAt ?? Infinity))
    this.#probes = since.filter(({ startedAt }) => startedAt <= until)
    this.unprobedPaths = this.controlPaths.filter((_, index) => !closing[index])
  }

  get mode() {
    return this.#context.mode
  }

  get homeserverFailsToo() {
    return this.#context.homeserverFailsToo
  }

  get retries() {
    return this.#attempt.retries
  }

  get reported() {
    return this.#attempt.reported
  }

  get isIpv6Disabled() {
    return this.#monitor.workarounds.isIpv6Broken
  }

  // Whether the attempt was a fair test

  get noAnswers() {
    return this.#monitor.noAnswers
  }

  get sleep() {
    const { startedAt, finishedAt } = this.#attempt
    const sleep = this.#monitor.sleeps.find(({ from, to }) => from <= finishedAt && to > startedAt)
    return sleep ? LOCAL_PROBLEMS.slept(sleep.ms) : null
  }

  get usedAvoidedAddress() {
    const { nxdomainRedirects, isIpv6Broken } = this.#monitor.workarounds
    return this.#failures.some(
      ({ path, endpoint, isAddressUnverified }) =>
        (isAddressUnverified && endpoint !== null && nxdomainRedirects.has(endpoint.address)) ||
        (isIpv6Broken && isOverIpv6(path)),
    )
  }

  get mayBeNxdomainRedirect() {
    const isTestOld = this.#monitor.redirectsTestedAt < this.#attempt.finishedAt - REDIRECT_TEST_LIFETIME_MS
    return isTestOld && this.#failures.some(({ isAddressUnverified }) => isAddressUnverified)
  }

  // Control probes

  get hasControlServers() {
    return this.#monitor.controls.widestScope !== null
  }

  get controlFailure() {
    const probes = this.#probesInScope()
    for (const { path, result } of probes) {
      if (result?.kind !== 'failed' || !explainsAttempt(result.failures, this.#attempt)) continue
      if (!result.isPortBlocked) return { problem: result.problem, isSteadyBlock: false }
      if (!this.#failures.some((failed) => this.#isBehindBlock(failed, path))) continue
      const hasWorked = probes.some((other) => other.path === path && other.result?.kind === 'passed')
      return { problem: result.problem, isSteadyBlock: !hasWorked }
    }
    return null
  }

  get awaitsControlProbe() {
    return this.unprobedPaths.length > 0 || this.#probesInScope().some(({ result }) => result === null)
  }

  get controlPassed() {
    const [root] = this.#failures
    return !root || this.#probes.some(({ path, result }) => path === root.path && result?.kind === 'passed')
  }

  #probesInScope(): ControlProbe[] {
    const scopes = new Set(this.controlPaths.map(scopeOf))
    return this.#probes.filter(({ path }) => scopes.has(scopeOf(path)))
  }

  /**
   * A network that blocks one port to the internet probably also blocks those that have no control server. Inside the
   * network, a closed port is more likely a program that has stopped, such as the homeserver's own listener.
   */
  #isBehindBlock({ path, endpoint }: UnconfirmedFailure, blocked: NetworkPath): boolean {
    if (path === blocked) return true
    if (scopeOf(blocked) !== 'public') return false
    return endpoint !== null && !this.#monitor.controls.has(path) && isOverIpv6(path) === isOverIpv6(blocked)
  }

  // The clock, and shared answers

  get wrongClock() {
    const { failed, skewMs } = this.#outOfDate()
    if (!failed || skewMs === null || Math.abs(skewMs) <= HOUR_MS) return null
    const certificate = failed.failure.refusedCertificate
    const theirNow = failed.seenAt + skewMs
    const isValidThen = certificate ? certificate.notBefore <= theirNow && theirNow <= certificate.notAfter : skewMs < 0
    return isValidThen ? LOCAL_PROBLEMS.wrongClock(skewMs) : null
  }

  get lacksDate() {
    const { failed, skewMs } = this.#outOfDate()
    return failed?.failure.refusedCertificate !== undefined && skewMs === null && this.#attempt.repeat === null
  }

  /** The dates of other servers count before the failing server's own, which counts only for a certificate. */
  #outOfDate() {
    const failed = this.#failures.find(({ symptom }) => symptom === 'out-of-date')
    return { failed, skewMs: this.#monitor.skewMs ?? (failed?.failure.refusedCertificate ? failed.skewMs : null) }
  }

  get sharedAnswer() {
    const { patterns, monitor } = this.#context
    const problems = this.#failures.map((failed) => patterns.sharedAnswer(failed, monitor.controls.has(failed.path)))
    return problems.find(Boolean) ?? null
  }

  // Transient failures

  get startedBeforeControls() {
    const latest = this.#attempt.startedAt + Math.max(SECOND_MS, this.#context.timeoutMs / 4)
    return this.controlPaths.some((path) => this.#monitor.controls.knownSince(scopeOf(path)) > latest)
  }

  get awaitsRepeat() {
    const { repeat } = this.#attempt
    if (repeat) return repeat.result === 'running'
    return this.#failures.some((failed) => isInstant(failed) && this.#monitor.controls.nearest(failed.path) !== null)
  }

  get isTransient() {
    const { repeat } = this.#attempt
    if (!repeat) return false
    const failedBesideIt = ({ startedAt, result }: ControlProbe) =>
      startedAt >= repeat.startedAt && result?.kind === 'passed' && result.hadFailures
    return repeat.result === 'not-reproduced' || this.#probes.some(failedBesideIt)
  }

  get congestion() {
    const estimate = estimateChances(this.#monitor.congestion, this.#attempt, this.#attempt.chances)
    if (!estimate) return null
    // A transient failure breaks the series, so the count starts again.
    const chances = this.isTransient ? NO_CHANCES : estimate.chances
    return { problem: LOCAL_PROBLEMS.congested(estimate.bottleneck), chance: estimate.chance, chances }
  }

  // Paths with no control server

  get mayLearnFromOthers() {
    if (!this.#attempt.mayWait) return false
    const { patterns } = this.#context
    return this.#withoutControl().length > 0 || this.#failures.some((failed) => patterns.mayBecomeShared(failed))
  }

  get captivePortal() {
    const wasRedirected = this.#withoutControl().some(({ failure }) => failure.ending === 'search-page')
    return wasRedirected && !this.hasControlServers ? LOCAL_PROBLEMS.captivePortal() : null
  }

  get missingProxy() {
    if (!this.#context.mayNeedProxy || this.#monitor.controls.widestScope === 'public') return null
    const isCutOff = this.#failures.every(({ path, symptom }) => scopeOf(path) === 'public' && isNoConnection(symptom))
    return isCutOff && this.#withoutControl().length > 0 ? LOCAL_PROBLEMS.nothingAnswers() : null
  }

  get massFailure() {
    const found = this.#withoutControl().map((failed) =>
      this.#monitor.controls.nearest(failed.path) === null ? this.#onWholeLink(failed) : this.#onOnePath(failed),
    )
    return found.find(Boolean) ?? null
  }

  /** The failures that lack a control server on their own path. */
  #withoutControl(): UnconfirmedFailure[] {
    const { controls } = this.#monitor
    const timedOutElsewhere = this.#failures.some(({ symptom, path }) => symptom === 'timeout' && controls.has(path))
    return this.#failures.filter(({ path, symptom }) => {
      if (controls.has(path)) return false
      // Many servers have no web site, so a closed port 443 is no surprise while the link works.
      const mayLackWebsite = portOf(path) === 443 && (symptom === 'refused' || timedOutElsewhere)
      return !mayLackWebsite || controls.nearest(path) === null
    })
  }

  /** No server has answered over this link. */
  #onWholeLink(failed: UnconfirmedFailure): AttemptFacts['massFailure'] {
    const { patterns, mayNeedProxy } = this.#context
    const { path, symptom } = failed
    // Only an intercepting device has answered, so it may also have dropped or cut this connection.
    const interceptor = patterns.interceptorIn(scopeOf(path))
    if (interceptor && (isNoConnection(symptom) || symptom === 'not-tls')) return lasting(interceptor)

    const common = patterns.commonSymptoms(this.hasControlServers ? scopeOf(path) : 'all')
    if (common.length === 0 || (isMissingTestName(failed) && !mayNeedProxy)) return null
    if (symptom === 'out-of-date' && common[0] === symptom && (this.#monitor.skewMs ?? failed.skewMs) === null)
      return lasting(LOCAL_PROBLEMS.wrongClock(null))
    // Certificates that differ came from different servers, so the link works.
    if (common.includes('bad-certificate') || common.includes('out-of-date')) return null
    if (common.includes('not-tls')) return lasting(LOCAL_PROBLEMS.notTls())
    if (common.some(isNoConnection)) return { problem: LOCAL_PROBLEMS.nothingAnswers(), mayBeOutage: true }
    return { problem: LOCAL_PROBLEMS.nothingResolves(), mayBeOutage: common.includes('lookup-failed') }
  }

  /** Servers answer, but none on this path. A firewall treats all servers alike, while dead ones fail in different ways. */
  #onOnePath({ path, symptom }: UnconfirmedFailure): AttemptFacts['massFailure'] {
    const { patterns, isLongList } = this.#context
    const lacksIpv6 = isLongList && isOverIpv6(path) && !this.#monitor.controls.paths.some(isOverIpv6)
    const allFailAlike = patterns.commonSymptoms(path).length === 1
    return isNoConnection(symptom) && (lacksIpv6 || allFailAlike) ? lasting(LOCAL_PROBLEMS.blocked(path)) : null
  }
}
